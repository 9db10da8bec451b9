//! What the clerk's notes so far add up to, for a host that has missed them.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    heuristic::Prices,
    model::{Amounts, Catalog, Millis, NodeId},
    protocol::message::Note,
};

#[derive(Default)]
pub(super) struct Recap {
    prices: Arc<Prices>,
    /// `None` until the scenario has changed.
    catalog: Option<Arc<Catalog>>,
    clock: Option<Millis>,
    /// For each node, what is in use and whether it takes placements.
    ledgers: BTreeMap<NodeId, (Amounts, bool)>,
}

impl Recap {
    pub(super) fn record(&mut self, note: &Note) {
        match note {
            Note::Prices(prices) => self.prices = prices.clone(),
            Note::Changed(catalog) => self.catalog = Some(catalog.clone()),
            Note::Clock(now) => self.clock = Some(*now),
            Note::Ledgers(ledgers) => {
                for (node, ledger) in ledgers {
                    self.ledgers.insert(*node, ledger.clone());
                }
            }
            _ => {}
        }
    }

    /// The notes that bring a journal up to date.
    pub(super) fn notes(&self) -> Vec<Note> {
        let mut notes = vec![Note::Prices(self.prices.clone())];
        if let Some(catalog) = &self.catalog {
            notes.push(Note::Changed(catalog.clone()));
        }
        if let Some(now) = self.clock {
            notes.push(Note::Clock(now));
        }
        let ledgers = self.ledgers.iter().map(|(node, ledger)| (*node, ledger.clone()));
        notes.push(Note::Ledgers(ledgers.collect()));
        notes
    }
}
