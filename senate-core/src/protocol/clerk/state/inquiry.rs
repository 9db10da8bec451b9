//! A question that the clerk puts to each of many bidders.

use std::sync::Arc;

use super::replies::Replies;
use crate::{
    admission::{Call, division::Reach},
    auction::JoinedPrices,
    model::{Catalog, Millis, Ticket},
    protocol::message::{Address, Message, Outbox, Question, Topic},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) enum Subject {
    /// Before this call is divided. Its bidders are those who are asked.
    Reaches(Call),
    /// After the first wave, for the bound.
    Ceilings(Box<Appraisal>),
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Appraisal {
    pub(crate) prices: JoinedPrices,
    /// The price of all the room.
    pub(crate) rent: f64,
    /// What the answers to the first poll were worth. The bound without prices is no lower.
    pub(crate) first_poll: f64,
    /// The lowest that other prices have proven.
    pub(crate) best_bound: f64,
    /// For each who is asked, in id order: its reach, and whether it had a seat at the end of the wave.
    pub(crate) bidders: Vec<(Reach, bool)>,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Inquiry {
    pub(crate) subject: Subject,
    ticket: Ticket,
    now: Millis,
    catalog: Arc<Catalog>,
    /// How many have been asked, in id order.
    asked: usize,
    /// The most questions that are under way at once, so that they do not all take memory together.
    window: usize,
}

impl Inquiry {
    pub(crate) fn new(
        subject: Subject,
        ticket: Ticket,
        now: Millis,
        catalog: Arc<Catalog>,
        window: usize,
    ) -> Self {
        Self { subject, ticket, now, catalog, asked: 0, window }
    }

    /// Asks as many more as the window allows, once half of it is free.
    pub(crate) fn ask_more(&mut self, replies: &Replies, out: &mut Outbox) {
        let under_way = self.asked.saturating_sub(replies.answered());
        if under_way > self.window / 2 {
            return;
        }
        let until = replies.answered().saturating_add(self.window).min(replies.members().len());
        for row in self.asked..until {
            self.ask(row, replies, out);
        }
        self.asked = self.asked.max(until);
    }

    /// Asks all who have not answered, so that a silent one holds up no others.
    pub(crate) fn ask_all(&mut self, replies: &Replies, out: &mut Outbox) {
        self.asked = replies.members().len();
        for row in 0..self.asked {
            self.ask(row, replies, out);
        }
    }

    fn ask(&self, row: usize, replies: &Replies, out: &mut Outbox) {
        if !replies.awaits_row(row) {
            return;
        }
        let topic = match &self.subject {
            Subject::Reaches(_) => Topic::Reach,
            Subject::Ceilings(appraisal) => {
                let (reach, _) = &appraisal.bidders[row];
                Topic::Ceiling(appraisal.prices.quote(&reach.hosts.with, self.catalog.width()))
            }
        };
        let question = Question {
            ticket: self.ticket,
            edition: self.catalog.edition,
            now: self.now,
            topic,
            catalog: Some(self.catalog.clone()),
        };
        out.send(Address::Tenant(replies.members()[row]), Message::Question(Box::new(question)));
    }
}
