//! One thread of actors.
//!
//! It polls them itself, outside any async runtime. So the heuristics, hooks and listeners that they
//! call may block, or start a runtime of their own, just as they may on the simulator.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{AcqRel, Acquire},
        },
    },
    task::{self, Poll, Wake, Waker},
    thread::{self, Thread},
    time::{Duration, Instant},
};

use actix::{
    Addr, Context,
    dev::channel::{self, AddressReceiver},
};
use futures_core::Stream;
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc;

use super::actor::MemberActor;

/// How long a thread with nothing to do looks out for the others' answers before it sleeps.
const SPIN: Duration = Duration::from_micros(50);

/// An actor whose address works before it starts.
pub(super) type Unstarted = (MemberActor, AddressReceiver<MemberActor>);

pub(super) fn address_for(actor: MemberActor) -> (Addr<MemberActor>, Unstarted) {
    let (sender, receiver) = channel::channel(0);
    (Addr::new(sender), (actor, receiver))
}

/// How others reach a thread.
pub(super) struct Worker {
    /// `None` stops the thread.
    pub(super) starts: mpsc::UnboundedSender<Option<Unstarted>>,
    /// An actor with no member, which takes the batches from other threads.
    pub(super) inbox: Addr<MemberActor>,
}

pub(super) struct Work {
    starts: mpsc::UnboundedReceiver<Option<Unstarted>>,
    inbox: Unstarted,
}

pub(super) fn worker() -> (Worker, Work) {
    let ((starts, arrivals), (inbox, unstarted)) =
        (mpsc::unbounded_channel(), address_for(MemberActor(None)));
    (Worker { starts, inbox }, Work { starts: arrivals, inbox: unstarted })
}

struct Alarm {
    thread: Thread,
    rung: AtomicBool,
}

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        if !self.rung.swap(true, AcqRel) {
            self.thread.unpark();
        }
    }
}

impl Work {
    /// Runs these actors, and any that are sent later, until it is told to stop.
    pub(super) fn run(mut self, founders: Vec<Unstarted>, is_alone: bool) {
        let start = |(actor, mailbox)| Context::with_receiver(mailbox).into_future(actor);
        let mut actors: FuturesUnordered<_> =
            founders.into_iter().chain([self.inbox]).map(start).collect();
        let alarm = Arc::new(Alarm { thread: thread::current(), rung: AtomicBool::new(false) });
        let waker = Waker::from(alarm.clone());
        let context = &mut task::Context::from_waker(&waker);
        loop {
            while let Poll::Ready(arrival) = self.starts.poll_recv(context) {
                let Some(Some(actor)) = arrival else { return };
                actors.push(start(actor));
            }
            if let Poll::Ready(Some(())) = Pin::new(&mut actors).poll_next(context) {
                continue;
            }
            let spin_until = (!is_alone).then(|| Instant::now() + SPIN);
            while !alarm.rung.load(Acquire) {
                if spin_until.is_some_and(|until| Instant::now() < until) {
                    thread::yield_now()
                } else {
                    thread::park()
                }
            }
            alarm.rung.swap(false, AcqRel);
        }
    }
}
