//! What a heuristic's answers so far show about it. The senate assumes nothing else of any heuristic.

use std::sync::Arc;

use super::ceilings::Ceilings;
use crate::{
    admission::Reliance,
    heuristic::Prices,
    model::{Catalog, Embedding},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone))]
pub(super) struct TrackRecord {
    /// Whether an answer, or the lack of one, has ever been other than what the senate's search gave.
    has_left_search: bool,
    has_embedded: bool,
    /// Whether a ceiling has ever been other than what the senate's search gave.
    has_own_ceiling: bool,
    ceilings: Option<Box<Ceilings>>,
}

impl TrackRecord {
    #[inline]
    pub(super) fn note_answer(&mut self, is_embedding: bool, is_from_search: bool) {
        self.has_embedded |= is_embedding;
        self.has_left_search |= !is_from_search;
    }

    /// Such a heuristic finds an embedding wherever the search does, and takes the tenant's utility.
    #[inline]
    pub(super) fn follows_search(&self) -> bool {
        !self.has_left_search
    }

    pub(super) fn reliance(&self) -> Reliance {
        Reliance {
            finds_any_room: self.follows_search(),
            // Until it has found room, nothing shows what it would make of the search's answer.
            takes_tenants_utility: self.follows_search() && self.has_embedded,
        }
    }

    pub(super) fn note_ceiling(&mut self, prices: Arc<Prices>, ceiling: f64, is_from_search: bool) {
        self.has_own_ceiling |= !is_from_search;
        self.ceilings.get_or_insert_default().record(prices, ceiling);
    }

    #[inline]
    pub(super) fn hold_to_ceilings(&mut self, catalog: &Catalog, answer: &Embedding) {
        // The search's answers keep to the search's ceilings.
        let may_break_one = self.has_left_search || self.has_own_ceiling;
        if may_break_one && let Some(ceilings) = &mut self.ceilings {
            ceilings.check(catalog, answer);
        }
    }

    /// How the heuristic broke a ceiling of its own, if it did.
    pub(super) fn false_ceiling(&self) -> Option<&str> {
        self.ceilings.as_ref()?.breach()
    }

    /// Ceilings hold for one catalogue and one plan.
    pub(super) fn forget_ceilings(&mut self) {
        self.ceilings = None;
        self.has_own_ceiling = false;
    }
}
