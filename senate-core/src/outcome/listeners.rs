//! Those who hear a senate's events.

use std::collections::BTreeSet;

use super::Event;
use crate::{heuristic::guarded, model::TenantId};

/// Takes each event, and returns false once it wants no more.
type Listener = Box<dyn FnMut(&Event) -> bool + Send>;

#[derive(Default)]
pub(super) struct Listeners {
    all: Vec<Listener>,
    pub(super) panics: u64,
    /// Tenants that events have named since the senate last settled.
    pub(super) named: BTreeSet<TenantId>,
}

impl Listeners {
    pub(super) fn add(&mut self, listener: Listener) {
        self.all.push(listener);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// One that panics is counted, and still gets the next.
    pub(super) fn tell(&mut self, event: &Event) {
        self.all.retain_mut(|listener| {
            guarded(|| listener(event)).unwrap_or_else(|why| {
                tracing::error!(why, event = %event.kind, "a listener failed");
                self.panics += 1;
                true
            })
        });
    }
}
