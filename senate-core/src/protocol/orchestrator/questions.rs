//! How an orchestrator answers the clerk's questions.

use std::sync::Arc;

use super::Orchestrator;
use crate::protocol::message::{Address, Answer, Message, Outbox, Question, Topic};

impl Orchestrator {
    pub(super) fn hear_question(&mut self, question: Box<Question>, out: &mut Outbox) {
        if !self.reporter.accepts_opening(question.ticket) {
            return self.reporter.answer_again(question.ticket, None, out);
        }
        // Pools, in which both answers are written, differ between editions.
        if self.embedder().catalog.edition < question.edition {
            let Some(catalog) = &question.catalog else {
                return self.wait_for_catalog(Address::Clerk, Message::Question(question), out);
            };
            self.embedder_mut().set_catalog(Arc::clone(catalog));
        }
        self.take_ticket(question.ticket, question.now);
        let answer = match question.topic {
            Topic::Reach => self.embedder_mut().reach().map(Box::new).map(Answer::Reach),
            Topic::Ceiling(quote) => {
                let embedder = &mut self.orchestration.voting.embedder;
                let seat = self.deployer.seat().map(|seat| &*seat.embedding);
                let prices = quote.into_prices(&embedder.catalog);
                embedder.ceiling_anywhere(prices, seat).map(Answer::Ceiling)
            }
        };
        self.reporter.report.answer = answer.map(Box::new);
    }
}
