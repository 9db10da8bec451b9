//! An orchestrator's dealings with its nodes: reserve on all, commit on all, release.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    message::{Address, Message, Outbox, Refusal, Reservation, Step},
    model::{Amount, Embedding, NodeId},
    sitting::{Certificate, SittingNo},
};

type Nodes = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct Seat {
    pub(crate) sitting: SittingNo,
    pub(crate) embedding: Embedding,
}

impl Seat {
    /// With the rows of its links.
    pub(super) fn nodes(&self) -> Nodes {
        let mut nodes: Nodes = self.embedding.placements().iter().map(|p| p.node).collect();
        nodes.extend(self.embedding.load().iter().map(|(link, _)| *link));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}

/// A deployment in progress.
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
    RolledBack(Refusal),
}

#[derive(Default)]
pub(super) struct Deployer {
    pub(super) seat: Option<Box<Seat>>,
    attempt: Option<Box<Attempt>>,
    /// Releases that are not yet confirmed.
    vacating: Vec<(NodeId, SittingNo)>,
    /// What it won, until the clerk says that there is room for it.
    pub(super) held_back: Option<Box<(Embedding, Arc<Certificate>)>>,
    /// The nodes asked to reserve or release since this was last taken.
    pub(super) touched: Nodes,
}

impl Deployer {
    pub(super) fn is_idle(&self) -> bool {
        self.attempt.is_none() && self.vacating.is_empty()
    }

    pub(super) fn deploy(
        &mut self,
        embedding: Embedding,
        name: Arc<str>,
        certificate: Arc<Certificate>,
        out: &mut Outbox,
    ) {
        let seat = Seat { sitting: certificate.sitting, embedding };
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
            self.vacating.retain(|pending| *pending != (node, sitting));
            return None;
        }
        let attempt = self.attempt.as_mut().filter(|attempt| attempt.seat.sitting == sitting)?;
        let awaited = if attempt.certificate.is_some() { Step::Reserved } else { Step::Committed };
        match answer {
            Ok(step) if step == awaited => attempt.unanswered.retain(|other| *other != node),
            Ok(_) => {}
            Err(refusal) => {
                self.abort(out);
                return Some(Progress::RolledBack(refusal));
            }
        }
        if !attempt.unanswered.is_empty() {
            return None;
        }
        if attempt.certificate.take().is_some() {
            attempt.unanswered = attempt.seat.nodes();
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
            self.vacating.push((node, seat.sitting));
            out.send(Address::Node(node), Message::Release(seat.sitting));
        }
    }

    pub(super) fn tick(&self, slow_beat: bool, out: &mut Outbox) {
        self.attempt.iter().for_each(|attempt| attempt.ask(out));
        for &(node, sitting) in &self.vacating {
            out.send(Address::Node(node), Message::Release(sitting));
        }
        if slow_beat {
            let seats =
                self.seat.as_deref().into_iter().chain(self.attempt.as_ref().map(|a| &a.seat));
            seats
                .flat_map(Seat::nodes)
                .for_each(|node| out.send(Address::Node(node), Message::Renew));
        }
    }
}
