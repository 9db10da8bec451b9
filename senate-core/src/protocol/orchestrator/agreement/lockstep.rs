//! Rounds over a spanning tree: returns gather up, and the whole roster's come back down.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    election::Certificate,
    model::{SittingNo, TenantId},
    protocol::{
        message::{Address, Counter, Message, Opening, Outbox, RoundResult, Shared, Tick},
        orchestrator::orchestration::Orchestration,
        sitting::{Phase, Returns, Sitting, Tally, TallyMode},
        timing::Timing,
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
struct Child {
    id: TenantId,
    answered: bool,
    silence: u16,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Lockstep {
    sitting: SittingNo,
    pub(super) round: u32,
    parent: Option<TenantId>,
    parent_silence: u32,
    /// How many nodes and links the sitting has.
    rows: u32,
    /// In id order.
    children: SmallVec<[Child; 3]>,
    unanswered: u32,
    /// Boxed, since small messages are much cheaper to pass around.
    gathered: Option<Box<Returns>>,
    /// It keeps one if none came with the opening: as the root, as the first on its host, or when each does.
    pub(super) tally: Option<Arc<Tally>>,
    /// What it last sent in each direction, kept only where messages can be lost.
    sent_down: Option<Box<Message>>,
    sent_up: Option<Box<Message>>,
}

impl Lockstep {
    pub(super) fn open(
        from: Address,
        mut opening: Opening,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> (Self, Option<Arc<Certificate>>) {
        let sitting = Arc::clone(&opening.sitting);
        let children = sitting.linked(own.row).map(|id| Child { id, answered: false, silence: 0 });
        let mut lockstep = Self {
            sitting: sitting.number,
            round: 0,
            parent: if let Address::Tenant(parent) = from { Some(parent) } else { None },
            parent_silence: 0,
            rows: sitting.free.open.len() as u32,
            children: children.collect(),
            unanswered: 0,
            gathered: None,
            tally: None,
            sent_down: None,
            sent_up: None,
        };
        if opening.shared.tally.is_none() {
            let catalog = own.voting.embedder.catalog.clone();
            lockstep.tally = Some(Arc::new(Tally::new(sitting, catalog, own.custom_rule.clone())));
            opening.shared.tally = lockstep.tally_to_share();
        }
        lockstep.start_round(Message::Open(opening), own, out);
        let certificate = lockstep.gather(own, out);
        (lockstep, certificate)
    }

    pub(super) fn is_root(&self) -> bool {
        self.parent.is_none()
    }

    fn tally_to_share(&self) -> Option<Arc<Tally>> {
        self.tally.clone().filter(|tally| tally.sitting.procedure.tally == TallyMode::Shared)
    }

    /// What starts this round for its children.
    fn announce(&self, returns: Arc<Returns>) -> Message {
        let shared = Shared { catalog: None, tally: self.tally_to_share() };
        let result = Arc::new(RoundResult { returns, shared });
        Message::Down { sitting: self.sitting, round: self.round, result }
    }

    /// Answers the round that `down` announces, and passes it on to the children.
    #[inline]
    fn start_round(&mut self, down: Message, own: &mut Orchestration, out: &mut Outbox) {
        let shared = match &down {
            Message::Open(opening) => &opening.shared.tally,
            Message::Down { result, .. } => &result.shared.tally,
            _ => &None,
        };
        if let Some(tally) = self.tally.as_ref().or(shared.as_ref()) {
            own.answer(tally, self.gathered.get_or_insert_default(), out);
        }
        self.unanswered = self.children.len() as u32;
        self.sent_up = None;
        let Some((last, others)) = self.children.split_last_mut() else { return };
        let may_be_lost = out.may_lose() || out.loss_may_begin;
        self.sent_down = may_be_lost.then(|| Box::new(down.clone()));
        for child in others {
            child.answered = false;
            out.send(Address::Tenant(child.id), down.clone());
        }
        last.answered = false;
        out.send(Address::Tenant(last.id), down);
    }

    /// Once every child has answered, sends the returns up or, at the root, starts the next round.
    #[inline]
    fn gather(&mut self, own: &mut Orchestration, out: &mut Outbox) -> Option<Arc<Certificate>> {
        while self.unanswered == 0 {
            self.sent_down = None;
            let sitting = self.sitting;
            let mut returns = self.gathered.take()?;
            let catalog = &own.voting.embedder.catalog;
            returns.compact(self.rows as usize + catalog.pools().len(), catalog.width());
            if let Some(parent) = self.parent {
                let up = Message::Up { sitting, round: self.round, returns };
                // Only one that keeps a tally can have its parent on another host.
                let may_be_lost =
                    if self.tally.is_some() { out.may_lose() } else { out.may_lose_within_host() };
                self.sent_up = (may_be_lost || out.loss_may_begin).then(|| Box::new(up.clone()));
                out.send(Address::Tenant(parent), up);
                break;
            }
            // Every member has let go of the last tally, so lockstep copies nothing.
            let tally = Arc::make_mut(self.tally.as_mut()?);
            match tally.advance(&returns) {
                Ok(summary) => out.tell_round(sitting, summary),
                Err(fault) => {
                    out.tell_rule_fault(&fault, catalog);
                    return None;
                }
            }
            if let Phase::Certified(certificate) = &tally.phase {
                return Some(certificate.clone());
            }
            self.round += 1;
            self.start_round(self.announce(returns.into()), own, out);
        }
        None
    }

    #[inline]
    pub(super) fn handle(
        &mut self,
        from: TenantId,
        message: Message,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Option<Arc<Certificate>> {
        if Some(from) == self.parent {
            self.parent_silence = 0;
            return self.hear_parent(from, message, own, out);
        }
        let Ok(child) = self.children.binary_search_by_key(&from, |child| child.id) else {
            out.count(Counter::Stranger);
            return None;
        };
        let child = &mut self.children[child];
        child.silence = 0;
        match message {
            Message::Up { round, mut returns, .. } if round == self.round && !child.answered => {
                child.answered = true;
                self.unanswered -= 1;
                self.gathered.as_mut()?.absorb(&mut returns);
                self.gather(own, out)
            }
            Message::Waiting { sitting } if child.answered => {
                out.send(Address::Tenant(from), Message::Waiting { sitting });
                None
            }
            _ => None,
        }
    }

    #[inline]
    fn hear_parent(
        &mut self,
        parent: TenantId,
        message: Message,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Option<Arc<Certificate>> {
        let round = match &message {
            Message::Certified(certificate) => return Some(certificate.clone()),
            Message::Down { round, result, .. } if *round == self.round + 1 => {
                if let Some(tally) = &mut self.tally
                    && let Err(fault) = Arc::make_mut(tally).advance(&result.returns)
                {
                    out.tell_rule_fault(&fault, &own.voting.embedder.catalog);
                    return None;
                }
                self.round += 1;
                let down = match self.tally {
                    Some(_) => self.announce(result.returns.clone()),
                    None => message,
                };
                self.start_round(down, own, out);
                return self.gather(own, out);
            }
            Message::Down { round, .. } => *round,
            Message::Open(_) => 0,
            _ => return None,
        };
        if round == self.round {
            self.answer_again(parent, out);
        }
        None
    }

    /// The parent has repeated this round's question.
    fn answer_again(&self, parent: TenantId, out: &mut Outbox) {
        if let Some(up) = &self.sent_up {
            out.send(Address::Tenant(parent), Message::clone(up));
        } else if self.unanswered > 0 {
            out.send(Address::Tenant(parent), Message::Waiting { sitting: self.sitting });
        }
        // Otherwise it has no copy to send, and its silence lets the parent have the sitting voided.
    }

    /// Those who need the certificate from this member.
    pub(super) fn dependants(&self) -> impl Iterator<Item = TenantId> {
        self.children.iter().map(|child| child.id)
    }

    pub(super) fn tick(&mut self, sitting: &Sitting, timing: Timing, out: &mut Outbox) {
        let &Sitting { ticket, patience, .. } = sitting;
        for child in self.children.iter_mut().filter(|child| !child.answered) {
            child.silence = child.silence.saturating_add(1);
            if Tick::from(child.silence) > patience {
                out.send(Address::Clerk, Message::Suspect(ticket, child.id));
            } else if let Some(down) = &self.sent_down {
                out.send(Address::Tenant(child.id), Message::clone(down));
            }
        }
        // The parent answers with the certificate if it has one, and otherwise that it waits too.
        if let Some(parent) = self.parent
            && self.unanswered == 0
        {
            self.parent_silence = self.parent_silence.saturating_add(1);
            if Tick::from(self.parent_silence) > patience {
                out.send(Address::Clerk, Message::Suspect(ticket, parent));
            }
            if Tick::from(self.parent_silence) >= timing.unease() {
                out.send(Address::Tenant(parent), Message::Waiting { sitting: self.sitting });
            }
        }
    }
}
