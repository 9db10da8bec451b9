//! An orchestrator's dealings with its nodes: reserve on all, commit on all, renew, release.

use std::sync::Arc;

use super::seat::{Nodes, Seat};
use crate::{
    election::Certificate,
    heuristic::Scored,
    model::{Amount, Embedding, NodeId, SittingNo},
    protocol::{
        message::{Address, IdleLease, Message, Outbox, Refusal, Reservation, Step, Tick},
        timing::Timing,
    },
};

pub(super) enum SeatChange {
    Deployed,
    RolledBack(Box<Seat>, NodeId, Refusal),
    /// It has given up its seat, since a lease has ended or may be about to.
    Unseated(NodeId, Refusal),
}

#[cfg_attr(test, derive(Clone, Debug))]
enum Stage {
    Reserving(Arc<Certificate>),
    Committing,
}

/// A deployment in progress.
#[cfg_attr(test, derive(Clone, Debug))]
struct Attempt {
    seat: Seat,
    tenant_name: Arc<str>,
    stage: Stage,
    unanswered: Nodes,
}

impl Attempt {
    fn is_committing(&self) -> bool {
        matches!(self.stage, Stage::Committing)
    }

    fn ask(&self, out: &mut Outbox) {
        for &node in &self.unanswered {
            let message = match &self.stage {
                Stage::Reserving(certificate) => {
                    Message::Reserve(self.reservation(node, certificate))
                }
                Stage::Committing => Message::Commit(self.seat.sitting),
            };
            out.send(Address::Node(node), message);
        }
    }

    fn reservation(&self, node: NodeId, certificate: &Arc<Certificate>) -> Box<Reservation> {
        let embedding = &self.seat.embedding;
        let here = embedding.placements().iter().filter(|placement| placement.node == node);
        let load = embedding.load().iter().find(|(link, _)| *link == node);
        Box::new(Reservation {
            sitting: self.seat.sitting,
            certificate: Some(certificate.clone()),
            name: self.tenant_name.clone(),
            host: None,
            functions: here.map(|placement| placement.function).collect(),
            bandwidth: load.map_or(Amount::ZERO, |(_, load)| *load),
        })
    }

    /// Asks again, and gives a node that has been silent for too long.
    fn tick(&mut self, now: Tick, timing: Timing, out: &mut Outbox) -> Option<NodeId> {
        self.ask(out);
        let distrusted = self.seat.keep(now, timing, out);
        if self.is_committing() {
            return distrusted;
        }
        // Nothing rests on a reservation yet, and a node may first have to ask the clerk.
        if now - self.seat.since > timing.persistence() {
            self.unanswered.first().copied()
        } else {
            None
        }
    }
}

/// A release that its node has not confirmed.
#[cfg_attr(test, derive(Clone, Debug))]
struct PendingRelease {
    node: NodeId,
    sitting: SittingNo,
    first_sent: Tick,
}

/// What it has won, until the clerk says that there is room for it.
#[cfg_attr(test, derive(Clone, Debug))]
struct HeldBack {
    bid: Scored,
    certificate: Arc<Certificate>,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Deployer {
    seat: Option<Box<Seat>>,
    attempt: Option<Box<Attempt>>,
    held_back: Option<Box<HeldBack>>,
    releases: Vec<PendingRelease>,
    now: Tick,
    /// It is not idle until every node has confirmed its seat since this time.
    doubted_at: Option<Tick>,
    /// The nodes that it has asked to reserve or release since this was last taken.
    touched: Nodes,
}

impl Deployer {
    pub(super) fn seat(&self) -> Option<&Seat> {
        self.seat.as_deref()
    }

    pub(super) fn take_touched(&mut self) -> Nodes {
        std::mem::take(&mut self.touched)
    }

    pub(super) fn is_idle(&self) -> bool {
        let is_in_doubt = match (&self.seat, self.doubted_at) {
            (Some(seat), Some(time)) => !seat.is_confirmed_since(time),
            _ => false,
        };
        self.attempt.is_none() && self.releases.is_empty() && !is_in_doubt
    }

    /// Whether a deployment is under way, and if so whether it has begun to commit.
    pub(super) fn is_committing(&self) -> Option<bool> {
        Some(self.attempt.as_ref()?.is_committing())
    }

    pub(super) fn deploy(
        &mut self,
        bid: Scored,
        tenant_name: Arc<str>,
        certificate: Arc<Certificate>,
        out: &mut Outbox,
    ) {
        let seat = Seat::new(certificate.sitting, bid, self.now);
        let attempt = Attempt {
            unanswered: seat.nodes(),
            seat,
            tenant_name,
            stage: Stage::Reserving(certificate),
        };
        attempt.ask(out);
        self.touched.extend_from_slice(&attempt.unanswered);
        self.attempt = Some(Box::new(attempt));
    }

    pub(super) fn hold_back(&mut self, bid: Scored, certificate: Arc<Certificate>) {
        self.held_back = Some(Box::new(HeldBack { bid, certificate }));
    }

    pub(super) fn is_holding_back(&self) -> bool {
        self.held_back.is_some()
    }

    pub(super) fn drop_held_back(&mut self) {
        self.held_back = None;
    }

    pub(super) fn deploy_held_back(&mut self, tenant_name: Arc<str>, out: &mut Outbox) {
        if let Some(won) = self.held_back.take() {
            self.deploy(won.bid, tenant_name, won.certificate, out);
        }
    }

    pub(super) fn hear_receipt(
        &mut self,
        node: NodeId,
        sitting: SittingNo,
        answer: Result<Step, Refusal>,
        out: &mut Outbox,
    ) -> Option<SeatChange> {
        if answer == Ok(Step::Released) {
            self.releases.retain(|release| release.node != node || release.sitting != sitting);
            return None;
        }
        let attempt = self.attempt.as_mut().filter(|attempt| attempt.seat.sitting == sitting)?;
        let step = match answer {
            Ok(step) => step,
            Err(refusal) => return self.roll_back(node, refusal, out),
        };
        let awaited = if attempt.is_committing() { Step::Committed } else { Step::Reserved };
        if step == awaited {
            attempt.unanswered.retain(|other| *other != node);
        }
        if !attempt.unanswered.is_empty() {
            return None;
        }
        if !attempt.is_committing() {
            attempt.stage = Stage::Committing;
            attempt.unanswered = attempt.seat.nodes();
            attempt.seat.since = self.now;
            attempt.ask(out);
            return None;
        }
        // The old seat goes only once the new one stands.
        self.vacate(out);
        self.seat = self.attempt.take().map(|attempt| Box::new(attempt.seat));
        Some(SeatChange::Deployed)
    }

    /// Takes back a deployment in progress.
    pub(super) fn abort(&mut self, out: &mut Outbox) {
        if let Some(attempt) = self.attempt.take() {
            self.release(&attempt.seat, out);
        }
    }

    /// The same, because of one node.
    fn roll_back(&mut self, node: NodeId, why: Refusal, out: &mut Outbox) -> Option<SeatChange> {
        let attempt = self.attempt.take()?;
        self.release(&attempt.seat, out);
        Some(SeatChange::RolledBack(Box::new(attempt.seat), node, why))
    }

    pub(super) fn vacate(&mut self, out: &mut Outbox) {
        if let Some(seat) = self.seat.take() {
            self.release(&seat, out);
        }
    }

    fn release(&mut self, seat: &Seat, out: &mut Outbox) {
        for node in seat.nodes() {
            self.touched.push(node);
            self.releases.push(PendingRelease {
                node,
                sitting: seat.sitting,
                first_sent: self.now,
            });
            out.send(Address::Node(node), Message::Release(seat.sitting));
        }
    }

    pub(super) fn hear_renewal(
        &mut self,
        node: NodeId,
        sitting: SittingNo,
        sent: Tick,
        is_held: bool,
        out: &mut Outbox,
    ) -> Option<SeatChange> {
        if is_held {
            if let Some(seat) = &mut self.seat {
                seat.note_renewal(node, sitting, sent);
            }
            if let Some(attempt) = &mut self.attempt {
                attempt.seat.note_renewal(node, sitting, sent);
            }
            return None;
        }
        // A renewal from before the commit may have overtaken the reservation, so its refusal means nothing.
        let seat = self.seat()?;
        if seat.sitting != sitting || sent <= seat.since {
            return None;
        }
        self.vacate(out);
        Some(SeatChange::Unseated(node, Refusal::NoLease))
    }

    pub(super) fn idle_leases(&self) -> Vec<IdleLease> {
        self.seat().map_or_else(Vec::new, |seat| seat.idle_leases(self.now))
    }

    /// Without a seat nothing depends on its clock, which may then have stood still.
    pub(super) fn resume(&mut self, leases: &[IdleLease]) {
        for lease in leases {
            self.now = lease.owners_time();
            if let Address::Node(node) = lease.peer
                && let Some(seat) = &mut self.seat
            {
                seat.note_renewal(node, lease.sitting, lease.renewed);
            }
        }
    }

    /// Has every node confirm the seat.
    pub(super) fn confirm_seat(&mut self, out: &mut Outbox) {
        // That sets these renewals apart from all earlier ones, and can only make it give up sooner.
        self.now += 1;
        self.doubted_at = Some(self.now);
        if let Some(seat) = &mut self.seat {
            seat.renew(self.now, 0, out);
        }
    }

    /// Gives up all that it has or wants on the lost nodes, which are in order.
    pub(super) fn abandon(&mut self, lost: &[NodeId], out: &mut Outbox) -> Option<SeatChange> {
        if lost.is_empty() {
            return None;
        }
        let is_lost = |node: &NodeId| lost.binary_search(node).is_ok();
        let first_lost = |embedding: &Embedding| embedding.rows().into_iter().find(is_lost);
        if self.held_back.as_ref().is_some_and(|won| first_lost(&won.bid.embedding).is_some()) {
            self.drop_held_back();
        }
        if self
            .attempt
            .as_ref()
            .is_some_and(|attempt| first_lost(&attempt.seat.embedding).is_some())
        {
            self.abort(out);
        }
        let lost_node = self.seat().and_then(|seat| first_lost(&seat.embedding));
        if lost_node.is_some() {
            self.vacate(out);
        }
        self.releases.retain(|release| !is_lost(&release.node));
        Some(SeatChange::Unseated(lost_node?, Refusal::Silent))
    }

    /// Lets time pass, and asks again for whatever is outstanding. An owner gives up before its node would.
    pub(super) fn tick(&mut self, timing: Timing, out: &mut Outbox) -> Vec<SeatChange> {
        self.now += 1;
        let now = self.now;
        self.releases.retain(|release| now - release.first_sent <= timing.persistence());
        for release in &self.releases {
            out.send(Address::Node(release.node), Message::Release(release.sitting));
        }
        let mut changes = Vec::new();
        if let Some(attempt) = &mut self.attempt
            && let Some(silent) = attempt.tick(now, timing, out)
        {
            changes.extend(self.roll_back(silent, Refusal::Silent, out));
        }
        if let Some(seat) = &mut self.seat
            && let Some(silent) = seat.keep(now, timing, out)
        {
            changes.push(SeatChange::Unseated(silent, Refusal::Silent));
            self.vacate(out);
        }
        changes
    }
}
