//! Hands out a scenario's changes in the order in which a run makes them.

use std::sync::Arc;

use crate::scenario::{Change, Registry};

pub(super) struct TimelineCursor {
    changes: Arc<[Change]>,
    next: usize,
    /// Whether the senate has been taken to the time of the next change.
    has_led_up: bool,
}

impl TimelineCursor {
    pub(super) fn new(changes: Arc<[Change]>) -> Self {
        Self { changes, next: 0, has_led_up: false }
    }

    pub(super) fn is_over(&self) -> bool {
        self.next == self.changes.len()
    }

    /// The next change, with the number of its event from 1. A fault strikes at once, so a change that
    /// only moves the clock comes before it.
    pub(super) fn take(&mut self, registry: &Registry) -> Option<(usize, Change)> {
        let change = self.changes.get(self.next)?;
        let number = self.next + 1;
        if !self.has_led_up
            && let Some(lead_up) = registry.lead_up_to(change)
        {
            self.has_led_up = true;
            return Some((number, lead_up));
        }
        self.has_led_up = false;
        self.next += 1;
        Some((number, change.clone()))
    }
}
