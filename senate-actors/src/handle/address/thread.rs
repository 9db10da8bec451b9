//! The thread that runs a senate's actor.
//!
//! The handle blocks at times: a host asks the server for tenant ids, and a shutdown joins threads. So the
//! actor cannot share an arbiter. This thread takes messages straight from the mailbox, where a burst
//! of any length is safe from actix's feature `mailbox_assert`.

use std::{
    pin::Pin,
    sync::Arc,
    task::{self, Poll, Wake, Waker},
};

use actix::{
    Addr, Context,
    dev::{
        EnvelopeProxy,
        channel::{self, AddressReceiver},
    },
};
use futures_core::Stream;
use parking_lot::{Condvar, Mutex};
use senate_core::RunError;

use super::actor::SenateActor;
use crate::{engine::spawn, handle::senate::Senate};

impl Senate {
    /// Hands the senate to a [`SenateActor`], and returns its address. It needs no running actix system.
    ///
    /// The senate shuts down on [`ShutDown`](crate::ShutDown), or once the last address is dropped and no
    /// answer is awaited any more.
    ///
    /// # Errors
    ///
    /// [`RunError::Stopped`] if the actor's thread cannot start.
    pub fn into_addr(self) -> Result<Addr<SenateActor>, RunError> {
        // With no limit, `send` queues its message at once, so changes keep the order of the calls.
        let (sender, mailbox) = channel::channel(0);
        spawn("senate-addr", move || run(SenateActor::new(self), mailbox))?;
        Ok(Addr::new(sender))
    }
}

fn run(mut actor: SenateActor, mut mailbox: AddressReceiver<SenateActor>) {
    let alarm = Arc::new(Alarm::default());
    let waker = Waker::from(alarm.clone());
    let task = &mut task::Context::from_waker(&waker);
    // actix passes every handler a context. These make no use of it.
    let mut context = Context::new();
    loop {
        // Read first, so that the message of a sender that has just gone is still found.
        let mut has_senders = mailbox.connected();
        if let Poll::Ready(Some(mut envelope)) = Pin::new(&mut mailbox).poll_next(task) {
            envelope.handle(&mut actor, &mut context);
            has_senders = true;
            waker.wake_by_ref();
        }
        if actor.poll(has_senders, task).is_ready() {
            return;
        }
        // The last sender may have gone just before the mailbox had this thread's waker.
        if mailbox.connected() == has_senders {
            alarm.wait();
        }
    }
}

/// Wakes the thread. Unlike `unpark`, it is not used up when a handler blocks.
#[derive(Default)]
struct Alarm {
    has_rung: Mutex<bool>,
    ringing: Condvar,
}

impl Alarm {
    fn wait(&self) {
        let mut has_rung = self.has_rung.lock();
        self.ringing.wait_while(&mut has_rung, |has_rung| !*has_rung);
        *has_rung = false;
    }
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        *self.has_rung.lock() = true;
        self.ringing.notify_one();
    }
}
