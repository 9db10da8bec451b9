//! The journal of a stepped senate, which the simulator writes and the stepper reads.

use std::{cell::RefCell, rc::Rc, sync::Arc};

use crate::{
    driver::Observer,
    heuristic::Prices,
    model::{Millis, TenantId, Terms},
    outcome::{Journal, Outcome},
    protocol::message::{Address, Counts, Note},
};

pub(super) struct RunRecord {
    pub(super) journal: Journal,
    /// The newest that were noted. The journal takes them up only when the senate settles.
    pub(super) prices: Arc<Prices>,
    /// The scenario's clock, which counts lifetimes.
    pub(super) clock: Millis,
}

pub(super) type SharedRecord = Rc<RefCell<RunRecord>>;

pub(super) fn share(journal: Journal) -> SharedRecord {
    Rc::new(RefCell::new(RunRecord { journal, prices: Arc::default(), clock: Millis::ZERO }))
}

impl Observer for SharedRecord {
    fn record(&mut self, note: Note, counts: &Counts) {
        let mut record = self.borrow_mut();
        match &note {
            Note::Prices(prices) => record.prices = prices.clone(),
            Note::Clock(now) => record.clock = *now,
            _ => {}
        }
        Observer::record(&mut record.journal, note, counts);
    }

    fn is_observed(&self) -> bool {
        self.borrow().journal.is_observed()
    }

    fn present(&self) -> Vec<(TenantId, Terms)> {
        self.borrow().journal.present()
    }

    fn is_settled(&self, commands: u64) -> bool {
        self.borrow().journal.is_settled(commands)
    }

    fn outcome(&self) -> Outcome {
        self.borrow().journal.outcome()
    }

    fn name(&self, member: Address) -> String {
        self.borrow().journal.name(member).to_owned()
    }
}
