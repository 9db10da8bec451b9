//! An orchestrator's dealings with its nodes: reserve on all, commit on all, renew, release.

use std::sync::Arc;

use super::seat::{Nodes, Seat};
use crate::{
    election::Certificate,
    model::{Amount, Embedding, NodeId, SittingNo},
    protocol::{
        Timing,
        message::{Address, Message, Outbox, Refusal, Reservation, Step, Tick},
    },
};

/// A deployment in progress.
#[cfg_attr(test, derive(Clone, Debug))]
struct Attempt {
    seat: Seat,
    name: Arc<str>,
    /// Dropped once every node has reserved.
    certificate: Option<Arc<Certificate>>,
    unanswered: Nodes,
}

impl Attempt {
    fn ask(&self, out: &mut Outbox) {
        let sitting = self.seat.sitting;
        for &node in &self.unanswered {
            let message = if self.certificate.is_some() {
                let here = self.seat.embedding.placements().iter().filter(|p| p.node == node);
                let (certificate, name) = (self.certificate.clone(), self.name.clone());
                let load = self.seat.embedding.load().iter().find(|(link, _)| *link == node);
                let bandwidth = load.map_or(Amount::ZERO, |(_, load)| *load);
                let functions = here.map(|p| p.function).collect();
                Message::Reserve(Box::new(Reservation {
                    sitting,
                    certificate,
                    name,
                    host: None,
                    functions,
                    bandwidth,
                }))
            } else {
                Message::Commit(sitting)
            };
            out.send(Address::Node(node), message);
        }
    }
}

pub(super) enum Progress {
    Deployed,
    RolledBack(SittingNo, NodeId, Refusal),
    /// It has given up its seat, since a lease has ended or may be about to.
    Unseated(NodeId, Refusal),
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Deployer {
    pub(super) seat: Option<Box<Seat>>,
    attempt: Option<Box<Attempt>>,
    /// Releases that are not yet confirmed, each with when it was first sent.
    vacating: Vec<(NodeId, SittingNo, Tick)>,
    now: Tick,
    /// It is not idle until every node has confirmed its seat since this time.
    doubted: Option<Tick>,
    /// What it won, until the clerk says that there is room for it.
    pub(super) held_back: Option<Box<(Embedding, Arc<Certificate>)>>,
    /// The nodes asked to reserve or release since this was last taken.
    pub(super) touched: Nodes,
}

impl Deployer {
    pub(super) fn is_idle(&self) -> bool {
        let is_sure = self
            .seat
            .as_ref()
            .zip(self.doubted)
            .is_none_or(|(seat, time)| seat.is_confirmed_since(time));
        self.attempt.is_none() && self.vacating.is_empty() && is_sure
    }

    /// Whether a deployment is under way, and if so whether it has begun to commit.
    pub(super) fn is_committing(&self) -> Option<bool> {
        Some(self.attempt.as_ref()?.certificate.is_none())
    }

    pub(super) fn deploy(
        &mut self,
        embedding: Embedding,
        name: Arc<str>,
        certificate: Arc<Certificate>,
        out: &mut Outbox,
    ) {
        let seat = Seat::new(certificate.sitting, embedding, self.now);
        let attempt =
            Attempt { unanswered: seat.nodes(), seat, name, certificate: Some(certificate) };
        attempt.ask(out);
        self.touched.extend_from_slice(&attempt.unanswered);
        self.attempt = Some(Box::new(attempt));
    }

    pub(super) fn hear(
        &mut self,
        node: NodeId,
        sitting: SittingNo,
        answer: Result<Step, Refusal>,
        out: &mut Outbox,
    ) -> Option<Progress> {
        if answer == Ok(Step::Released) {
            self.vacating.retain(|pending| (pending.0, pending.1) != (node, sitting));
            return None;
        }
        let attempt = self.attempt.as_mut().filter(|attempt| attempt.seat.sitting == sitting)?;
        let awaited = if attempt.certificate.is_some() { Step::Reserved } else { Step::Committed };
        match answer {
            Ok(step) if step == awaited => attempt.unanswered.retain(|other| *other != node),
            Ok(_) => {}
            Err(refusal) => {
                self.abort(out);
                return Some(Progress::RolledBack(sitting, node, refusal));
            }
        }
        if !attempt.unanswered.is_empty() {
            return None;
        }
        if attempt.certificate.take().is_some() {
            (attempt.unanswered, attempt.seat.since) = (attempt.seat.nodes(), self.now);
            attempt.ask(out);
            return None;
        }
        self.vacate(out);
        self.seat = self.attempt.take().map(|attempt| Box::new(attempt.seat));
        Some(Progress::Deployed)
    }

    pub(super) fn abort(&mut self, out: &mut Outbox) {
        if let Some(attempt) = self.attempt.take() {
            self.release(&attempt.seat, out);
        }
    }

    pub(super) fn vacate(&mut self, out: &mut Outbox) {
        if let Some(seat) = self.seat.take() {
            self.release(&seat, out);
        }
    }

    fn release(&mut self, seat: &Seat, out: &mut Outbox) {
        for node in seat.nodes() {
            self.touched.push(node);
            self.vacating.push((node, seat.sitting, self.now));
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
    ) -> Option<Progress> {
        let seats = self
            .seat
            .as_deref_mut()
            .into_iter()
            .chain(self.attempt.as_mut().map(|it| &mut it.seat));
        seats
            .filter(|seat| is_held && seat.sitting == sitting)
            .for_each(|seat| seat.confirm(node, sent));
        // A renewal from before the commit may have overtaken the reservation, so its refusal means nothing.
        self.seat
            .as_ref()
            .filter(|seat| !is_held && seat.sitting == sitting && sent > seat.since)?;
        self.vacate(out);
        Some(Progress::Unseated(node, Refusal::NoLease))
    }

    /// Has every node confirm the seat.
    pub(super) fn doubt(&mut self, out: &mut Outbox) {
        // That sets these renewals apart from all earlier ones, and can only make it give up sooner.
        self.now += 1;
        self.doubted = Some(self.now);
        self.seat.iter_mut().for_each(|seat| _ = seat.renew(self.now, 0, out));
    }

    /// Gives up all that it has or wants on nodes that are lost, which are in order.
    pub(super) fn forsake(&mut self, lost: &[NodeId], out: &mut Outbox) -> Option<Progress> {
        lost.first()?;
        let is_lost = |node: &NodeId| lost.binary_search(node).is_ok();
        let first_lost = |seat: &Seat| seat.nodes().into_iter().find(is_lost);
        self.held_back
            .take_if(|won| first_lost(&Seat::new(won.1.sitting, won.0.clone(), 0)).is_some());
        if self.attempt.as_ref().and_then(|it| first_lost(&it.seat)).is_some() {
            self.abort(out);
        }
        let node = self.seat.as_deref().and_then(first_lost).inspect(|_| self.vacate(out));
        self.vacating.retain(|(node, ..)| !is_lost(node));
        Some(Progress::Unseated(node?, Refusal::Silent))
    }

    /// Lets time pass, and asks again for whatever is outstanding. An owner gives up before its node would.
    pub(super) fn tick(&mut self, timing: Timing, out: &mut Outbox) -> [Option<Progress>; 2] {
        self.now += 1;
        let now = self.now;
        self.vacating.retain(|(.., since)| now - since <= timing.persistence());
        for &(node, sitting, _) in &self.vacating {
            out.send(Address::Node(node), Message::Release(sitting));
        }
        let overdue = |seat: &mut Seat, from_age, out: &mut Outbox| {
            seat.renew(now, from_age, out)
                .filter(|(_, age)| *age >= timing.trust())
                .map(|(node, _)| node)
        };
        let silent = self.attempt.as_mut().and_then(|attempt| {
            attempt.ask(out);
            let mut silent = overdue(&mut attempt.seat, timing.renewal(), out);
            // Nothing rests on a reservation yet, and a node may first have to ask the clerk.
            if attempt.certificate.is_some() {
                silent = attempt
                    .unanswered
                    .first()
                    .copied()
                    .filter(|_| now - attempt.seat.since > timing.persistence());
            }
            Some(Progress::RolledBack(attempt.seat.sitting, silent?, Refusal::Silent))
        });
        let lapsed = self.seat.as_mut().and_then(|seat| overdue(seat, timing.renewal(), out));
        [
            silent.inspect(|_| self.abort(out)),
            lapsed
                .inspect(|_| self.vacate(out))
                .map(|node| Progress::Unseated(node, Refusal::Silent)),
        ]
    }
}
