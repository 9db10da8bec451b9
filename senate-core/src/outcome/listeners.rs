//! Those who hear a senate's events.
//!
//! A listener is the user's code and may block. So events are not told as they happen: they are handed
//! out with the listeners as a [`Broadcast`], which can run while the journal is not locked.

use super::event::Event;
use crate::heuristic::guarded;

/// Takes each event, and returns false once it wants no more.
pub(super) type Listener = Box<dyn FnMut(&Event) -> bool + Send>;

#[derive(Default)]
pub(super) struct Listeners {
    all: Vec<Listener>,
    /// Whether some are away with a broadcast.
    are_lent: bool,
    untold: Vec<Event>,
    panics: u64,
}

impl Listeners {
    pub(super) fn add(&mut self, listener: Listener) {
        self.all.push(listener);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.all.is_empty() && !self.are_lent
    }

    /// How many calls have panicked.
    pub(super) fn panics(&self) -> u64 {
        self.panics
    }

    pub(super) fn queue(&mut self, event: Event) {
        self.untold.push(event);
    }

    /// Hands out the queued events, if there are any, with all who are to hear them.
    pub(super) fn lend(&mut self) -> Option<Broadcast> {
        if self.untold.is_empty() {
            return None;
        }
        self.are_lent = true;
        Some(Broadcast {
            events: std::mem::take(&mut self.untold),
            listeners: std::mem::take(&mut self.all),
            panics: 0,
        })
    }

    /// Takes the listeners back, ahead of any that were added meanwhile.
    pub(super) fn take_back(&mut self, mut broadcast: Broadcast) {
        broadcast.listeners.append(&mut self.all);
        self.all = broadcast.listeners;
        self.are_lent = false;
        self.panics += broadcast.panics;
        // The list keeps its allocation for the next events.
        self.untold = broadcast.events;
    }
}

pub(super) struct Broadcast {
    events: Vec<Event>,
    listeners: Vec<Listener>,
    panics: u64,
}

impl Broadcast {
    /// A listener that panics is counted, and still gets the next event.
    pub(super) fn tell(&mut self) {
        for event in self.events.drain(..) {
            self.listeners.retain_mut(|listener| match guarded(|| listener(&event)) {
                Ok(wants_more) => wants_more,
                Err(why) => {
                    tracing::error!(why, event = %event.kind, "a listener failed");
                    self.panics += 1;
                    true
                }
            });
        }
    }
}
