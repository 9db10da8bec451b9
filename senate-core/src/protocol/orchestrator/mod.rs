//! The orchestrator: one tenant's agent in sittings, and the owner of its seat.
//!
//! Its `Orchestration` embeds and votes, its `Agreement` exchanges ballots with its neighbours, its
//! `Deployer` takes up what it won, and its `Reporter` answers the clerk.

mod agreement;
mod alternatives;
mod conclusion;
mod deployer;
mod direct;
mod hearing;
mod inspect;
mod orchestration;
mod orders;
mod questions;
mod reporter;
mod seat;
mod verdict;
mod voting;

use std::{collections::VecDeque, sync::Arc};

use agreement::Agreement;
use deployer::{Deployer, SeatChange};
pub(crate) use inspect::SittingProgress;
use orchestration::Orchestration;
use reporter::Reporter;
use seat::Seat;
use voting::Voting;

use super::{
    member::Member,
    message::{
        Address, Counter, EventKind, IdleLease, Message, Note, Opening, Outbox, RawEvent, Reason,
        Refusal, Revision, Standing,
    },
    sitting::Sitting,
    timing::Timing,
};
use crate::{
    bidding::Embedder,
    election::{Certificate, CustomRule},
    heuristic::Origin,
    model::{Embedding, Epoch, Millis, NodeId, Priority, SittingNo, TenantId, Ticket},
};

/// The fields that every round reads come first, and stay in this order: in a large senate each
/// cache line of them is a wait for memory. What only a sitting needs is boxed, since most members of a
/// large senate are in none.
#[repr(C)]
#[cfg_attr(test, derive(Clone, Debug))]
pub struct Orchestrator {
    id: TenantId,
    /// The last sitting that it took part in.
    sitting: SittingNo,
    /// That sitting's end, kept if a neighbour may have missed it.
    certificate: Option<Arc<Certificate>>,
    /// Set during a sitting.
    agreement: Option<Agreement>,
    orchestration: Orchestration,
    deployer: Deployer,
    /// The sitting that it is in. It lets go at the end, so that the clerk need copy nothing.
    in_sitting: Option<Arc<Sitting>>,
    reporter: Reporter,
    circumstances: Circumstances,
    postponed: Postponed,
    timing: Timing,
}

/// What the user is told about the tenant, beside its seat.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
struct Circumstances {
    wants_new_seat: bool,
    /// Why it lost its seat or its last turn, if not for lack of room.
    setback: Option<Reason>,
    hook_failure: Option<String>,
    /// Whether the journal lacks the present state of these, or of the seat.
    has_changed: bool,
}

/// What has arrived before its time.
#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
struct Postponed {
    /// Gossip that overtook its sitting's opening.
    gossip: Vec<(TenantId, Message)>,
    /// An opening or an order that needs a newer catalogue.
    until_catalog: Option<Box<(Address, Message)>>,
    /// The tenant's revisions, each with the number of its command.
    revisions: VecDeque<(u64, Revision)>,
}

impl Orchestrator {
    pub(crate) fn new(
        id: TenantId,
        embedder: Embedder,
        custom_rule: Option<Arc<CustomRule>>,
        timing: Timing,
        epoch: Epoch,
    ) -> Self {
        Self {
            id,
            sitting: SittingNo::default(),
            certificate: None,
            agreement: None,
            orchestration: Orchestration::new(Voting::new(id, embedder), custom_rule),
            deployer: Deployer::default(),
            in_sitting: None,
            reporter: Reporter::new(epoch),
            circumstances: Circumstances::default(),
            postponed: Postponed::default(),
            timing,
        }
    }

    fn embedder(&self) -> &Embedder {
        &self.orchestration.voting.embedder
    }

    fn embedder_mut(&mut self) -> &mut Embedder {
        &mut self.orchestration.voting.embedder
    }

    /// Whether the clerk has yet to hear that it has lost its seat, or has restarted.
    pub(crate) fn has_news(&self) -> bool {
        self.reporter.has_news()
    }

    /// Whether a deployment is under way, and if so whether it has begun to commit.
    pub(crate) fn is_committing(&self) -> Option<bool> {
        self.deployer.is_committing()
    }

    pub(crate) fn seat(&self) -> Option<(SittingNo, &Embedding)> {
        self.deployer.seat().map(|seat| (seat.sitting, &*seat.embedding))
    }

    pub(crate) fn sitting(&self) -> SittingNo {
        self.sitting
    }

    pub(crate) fn priority(&self) -> Priority {
        self.embedder().plan.terms.priority
    }

    pub(crate) fn is_preempted(&self) -> bool {
        self.circumstances.setback == Some(Reason::Preempted)
    }

    pub(crate) fn certificate(&self) -> Option<&Arc<Certificate>> {
        self.certificate.as_ref()
    }

    pub(crate) fn standing(&self) -> Standing {
        let embedder = self.embedder();
        let trouble = match (&embedder.failure, &self.circumstances.hook_failure) {
            (Some(why), _) => Some((Reason::HeuristicFailed, why.clone())),
            (None, Some(why)) => Some((Reason::DeployFailed, why.clone())),
            (None, None) => None,
        };
        Standing {
            plan: embedder.plan.clone(),
            seat: self.deployer.seat().map(|seat| seat.embedding.clone()),
            waiting: self.wants_seat(),
            setback: self.circumstances.setback,
            trouble: trouble.map(Box::new),
            follows_search: embedder.follows_search(),
            false_ceiling: embedder.false_ceiling().map(Box::from),
        }
    }

    fn wants_seat(&self) -> bool {
        let lacks_seat = self.circumstances.wants_new_seat || self.deployer.seat().is_none();
        lacks_seat && self.embedder().failure.is_none()
    }

    /// Takes up a new ticket, which ends its part in any sitting.
    fn take_ticket(&mut self, ticket: Ticket, now: Millis) {
        self.reporter.take_ticket(ticket, now, self.embedder().plan.terms);
        self.postponed.until_catalog = None;
        self.agreement = None;
        self.certificate = None;
        self.in_sitting = None;
        if let Some(void) = self.orchestration.end() {
            self.orchestration.voting.verdict.note_loss(&void.embedding, Vec::new());
        }
    }

    /// Joins the sitting. False if it is not on the roster.
    pub(crate) fn begin(&mut self, opening: &Opening) -> bool {
        let sitting: &Arc<Sitting> = &opening.sitting;
        let Some(row) = sitting.row_of(self.id) else { return false };
        self.take_ticket(sitting.ticket, sitting.now);
        self.sitting = sitting.number;
        self.in_sitting = Some(sitting.clone());
        self.deployer.drop_held_back();
        if let Some(catalog) = &opening.shared.catalog
            && !Arc::ptr_eq(catalog, &self.embedder().catalog)
        {
            self.embedder_mut().set_catalog(catalog.clone());
        }
        let seat = self.deployer.seat().map(|seat| &*seat.embedding);
        self.orchestration.begin(row, sitting, seat);
        true
    }

    fn keep_leases(&mut self, out: &mut Outbox) {
        for change in self.deployer.tick(self.timing, out) {
            self.note_seat_change(change, out);
        }
    }

    fn note_seat_change(&mut self, change: SeatChange, out: &mut Outbox) {
        match change {
            SeatChange::Deployed => self.note_deployment(out),
            SeatChange::RolledBack(seat, node, refusal) => {
                self.note_rollback(&seat, node, refusal, out)
            }
            SeatChange::Unseated(node, why) => {
                out.event(|| RawEvent::of(self.id, EventKind::Unseated).nodes([node]).detail(why));
                self.reporter.note_loss_of_seat();
            }
        }
        self.circumstances.has_changed = true;
    }

    fn note_deployment(&mut self, out: &mut Outbox) {
        self.circumstances = Circumstances::default();
        self.orchestration.voting.barred.clear();
        let Some(seat) = self.deployer.seat() else { return };
        out.count(match seat.origin {
            Origin::Answer => Counter::SeatsAsAnswered,
            Origin::EarlierAnswer => Counter::SeatsOnEarlierAnswers,
            Origin::Repacking => Counter::SeatsRepacked,
            Origin::OldSeat => Counter::SeatsKept,
        });
        out.event(|| {
            let nodes =
                seat.nodes().into_iter().filter(|&row| !self.embedder().catalog.is_link(row));
            let event = RawEvent::of(self.id, EventKind::Seated).sitting(seat.sitting);
            event.nodes(nodes).utility(seat.embedding.utility())
        });
    }

    fn note_rollback(&mut self, seat: &Seat, node: NodeId, refusal: Refusal, out: &mut Outbox) {
        tracing::debug!(tenant = ?self.embedder().name, ?refusal, "rolled back");
        out.event(|| {
            RawEvent::of(self.id, EventKind::RolledBack)
                .sitting(seat.sitting)
                .nodes([node])
                .detail(&refusal)
        });
        self.orchestration.voting.verdict.note_loss(&seat.embedding, vec![node]);
        match refusal {
            Refusal::Full => self.reporter.report.found_node_full = true,
            Refusal::Hook(why) => {
                self.orchestration.voting.barred.push(node);
                let node = self.embedder().catalog.node_name(node);
                self.circumstances.hook_failure = Some(format!("{node}: {why}"));
            }
            _ => {}
        }
    }

    #[inline]
    fn report_if_done(&mut self, out: &mut Outbox) {
        if self.agreement.is_none() && self.reporter.owes_report() && self.deployer.is_idle() {
            self.report(out);
        }
    }

    fn report(&mut self, out: &mut Outbox) {
        self.tell_verdict();
        let is_at_fault =
            self.embedder().failure.is_some() || self.embedder().false_ceiling().is_some();
        // The journal takes it that a heuristic finds room wherever the search does.
        let may_miss_room = self.seat().is_none() && !self.embedder().follows_search();
        if std::mem::take(&mut self.circumstances.has_changed) || is_at_fault || may_miss_room {
            out.notes.push(Note::Standing(self.id, self.standing()));
        }
        self.reporter.report.status.wants_seat = self.wants_seat();
        self.reporter.report.status.is_seated = self.seat().is_some();
        self.reporter.report.touched = self.deployer.take_touched();
        if self.reporter.owes_offer() {
            self.reporter.report.status.offer = self.offer_for_seat();
        }
        self.reporter.send(out);
    }
}

impl Member for Orchestrator {
    fn address(&self) -> Address {
        Address::Tenant(self.id)
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        let message = match (from, message) {
            (Address::User, Message::Control(control)) => return self.hear_user(*control, out),
            (_, message) => message,
        };
        let _span =
            tracing::trace_span!("orchestrator", name = ?self.embedder().name, sitting = self.sitting.0).entered();
        self.hear(from, message, out);
        self.report_if_done(out);
    }

    fn tick(&mut self, out: &mut Outbox) {
        // Its senders will send it again.
        self.postponed.gossip.clear();
        self.keep_leases(out);
        if let Some(agreement) = &mut self.agreement
            && let Some(sitting) = &self.in_sitting
        {
            agreement.tick(self.id, sitting, self.timing, out);
        }
        self.reporter.tick(out);
        self.report_if_done(out);
    }

    /// Its clock runs on, so it will not go on later with a seat that has run out.
    fn tick_suspended(&mut self) {
        self.keep_leases(&mut Outbox::default());
    }

    fn idle_leases(&self) -> Option<Vec<IdleLease>> {
        let owes_word = self.reporter.owes_report() || self.has_news();
        let is_busy = self.agreement.is_some() || owes_word || !self.deployer.is_idle();
        if is_busy { None } else { Some(self.deployer.idle_leases()) }
    }

    fn resume(&mut self, leases: &[IdleLease]) {
        self.deployer.resume(leases);
    }
}
