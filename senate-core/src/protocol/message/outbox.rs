//! What a state machine hands back to its runtime.

use super::{
    address::Address,
    breakdown::Breakdown,
    counts::{Counter, Counts},
    event::{EventKind, RawEvent},
    kinds::Message,
    note::Note,
    pulse::Pulse,
};
use crate::{
    election::RuleFault,
    model::{Catalog, SittingNo},
    protocol::sitting::{Round, RoundKind, RoundSummary},
};

/// Where the transport can lose a message. Members know nothing else about it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Loss {
    #[default]
    Nowhere,
    BetweenHosts,
    Anywhere,
}

#[derive(Default)]
pub struct Outbox {
    pub messages: Vec<(Address, Message)>,
    pub notes: Vec<Note>,
    pub counts: Counts,
    /// Whether anyone listens for events.
    pub observed: bool,
    pub loss: Loss,
    /// Whether the transport may begin to lose messages at any moment. Members then keep a copy of what they
    /// would have to send again, and otherwise act as `loss` says.
    pub loss_may_begin: bool,
    /// Whether nobody will look into the members, as the test kit does, so that they may forget what they
    /// no longer need.
    pub may_forget: bool,
}

impl Outbox {
    pub fn new(loss: Loss) -> Self {
        Self { loss, ..Self::default() }
    }

    pub fn set_loss(&mut self, loss: Loss) {
        self.loss = loss;
    }

    /// Whether a message can be lost, so that its sender must be able to send it again.
    #[inline]
    pub(crate) fn may_lose(&self) -> bool {
        self.loss != Loss::Nowhere
    }

    /// The same for a message whose receiver is known to be on the sender's host.
    #[inline]
    pub(crate) fn may_lose_within_host(&self) -> bool {
        self.loss == Loss::Anywhere
    }

    #[inline]
    pub(crate) fn send(&mut self, to: Address, message: Message) {
        self.messages.push((to, message));
    }

    #[inline]
    pub(crate) fn count(&mut self, counter: Counter) {
        self.counts.add(counter, 1);
    }

    #[inline]
    pub(crate) fn event(&mut self, describe: impl FnOnce() -> RawEvent) {
        if self.observed {
            self.notes.push(Note::Event(describe()));
        }
    }

    /// Only the root of the tree does this, so that a round is told once.
    pub(crate) fn tell_round(&mut self, sitting: SittingNo, summary: RoundSummary) {
        let RoundSummary {
            number,
            round,
            ballots,
            recounts,
            trades,
            polled_prices,
            is_of_committee,
        } = summary;
        let Round { kind, utility, upper_bound, .. } = round;
        tracing::debug!(sitting = sitting.0, round = number, %kind, utility, recounts, "round");
        self.counts.add(Counter::Recounts, recounts.into());
        self.counts.add(Counter::Trades, trades);
        self.event(|| {
            let event = RawEvent::new(EventKind::Round).sitting(sitting).round(number);
            event.utility(utility).detail(format!("{kind}: {ballots} ballots, {recounts} recounts"))
        });
        // The clerk joins the rest from the minutes of all committees.
        if is_of_committee {
            return;
        }
        if let Some(prices) = polled_prices {
            self.notes.push(Note::Prices(prices));
        }
        if sitting.0 == 1 {
            self.notes.push(Note::Round(round));
        }
        if let Some(bound) = upper_bound
            && kind == RoundKind::Endorse
        {
            self.notes.push(Note::Bound(bound));
        }
    }

    /// Ends the run.
    #[cold]
    pub(crate) fn tell_rule_fault(&mut self, fault: &RuleFault, catalog: &Catalog) {
        self.notes.push(Note::Failed(Breakdown::of_rule(fault, catalog)));
    }

    pub(crate) fn send_pulse(&mut self, pulse: Pulse) {
        self.send(Address::Clerk, Message::Pulse(Box::new(pulse)));
    }
}
