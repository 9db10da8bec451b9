//! A stream of a senate's events.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use futures_core::Stream;
use senate_core::Event;
use tokio::sync::mpsc;

/// The events of a senate from the moment of subscribing. They queue up until they are taken, and
/// none is lost. It is a [`Stream`].
#[derive(Debug)]
pub struct Subscription(mpsc::UnboundedReceiver<Event>);

impl Subscription {
    pub(crate) fn new() -> (Self, impl FnMut(&Event) -> bool + Send) {
        let (sender, receiver) = mpsc::unbounded_channel();
        (Self(receiver), move |event: &Event| sender.send(event.clone()).is_ok())
    }

    /// The events that have happened and were not yet taken. It never waits.
    pub fn drain(&mut self) -> impl Iterator<Item = Event> + '_ {
        std::iter::from_fn(|| self.0.try_recv().ok())
    }

    /// The next event, or `None` once the senate has shut down. It works on any executor.
    pub async fn recv(&mut self) -> Option<Event> {
        self.0.recv().await
    }
}

impl Stream for Subscription {
    type Item = Event;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Event>> {
        self.0.poll_recv(context)
    }
}
