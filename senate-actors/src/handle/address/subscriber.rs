//! Passes a senate's events on to one recipient.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use actix::{Recipient, dev::RecipientRequest};
use futures_core::Stream;

use super::messages::SenateEvent;
use crate::handle::subscription::Subscription;

/// With actix's feature `mailbox_assert`, an actor panics if it handles 256 messages and never finds its
/// mailbox empty. That can happen even with one event at a time, when its answer wakes this thread on
/// its own core. So this thread steps aside after so many events.
const EVENTS_BETWEEN_PAUSES: u32 = 100;
const PAUSE: Duration = Duration::from_micros(200);

pub(super) struct Subscriber {
    events: Subscription,
    recipient: Recipient<SenateEvent>,
    /// The event that the recipient has yet to handle.
    unhandled: Option<Pin<Box<RecipientRequest<SenateEvent>>>>,
    events_since_pause: u32,
}

impl Subscriber {
    pub(super) fn new(events: Subscription, recipient: Recipient<SenateEvent>) -> Self {
        Self { events, recipient, unhandled: None, events_since_pause: 0 }
    }

    /// Sends the next event, if the last has been handled. It is ready when the recipient has stopped, or
    /// has had the last event of a senate that has ended.
    pub(super) fn poll(&mut self, has_senate_ended: bool, context: &mut Context<'_>) -> Poll<()> {
        if let Some(unhandled) = &mut self.unhandled {
            // An error may only mean that the handler gave no answer, so `connected` decides.
            let _ = ready!(unhandled.as_mut().poll(context));
            self.unhandled = None;
        }
        if !self.recipient.connected() {
            return Poll::Ready(());
        }
        let event = match Pin::new(&mut self.events).poll_next(context) {
            Poll::Ready(Some(event)) => event,
            Poll::Pending if !has_senate_ended => return Poll::Pending,
            // A thread that is stuck in a user's code keeps the stream open, so its end cannot be awaited.
            Poll::Pending | Poll::Ready(None) => return Poll::Ready(()),
        };
        self.pause_now_and_then();
        // A sender that has once filled the mailbox may be refused, and actix never wakes it. A fresh
        // clone is always let in.
        self.unhandled = Some(Box::pin(self.recipient.clone().send(SenateEvent(event))));
        // The next poll starts to wait for the answer. Until then the other subscribers get their turn.
        context.waker().wake_by_ref();
        Poll::Pending
    }

    fn pause_now_and_then(&mut self) {
        self.events_since_pause += 1;
        if self.events_since_pause == EVENTS_BETWEEN_PAUSES {
            self.events_since_pause = 0;
            std::thread::sleep(PAUSE);
        }
    }
}
