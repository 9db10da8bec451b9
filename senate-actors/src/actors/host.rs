//! The actor: a mailbox in front of one state machine.

use actix::{Actor, Addr, ArbiterHandle, Context, Handler, Message, dev::channel};
use senate_core::internal::{Machine, Outbox, Parcel};

use super::{Post, clock::InFlight};

/// An orchestrator, a node or the clerk; `None` once it has left.
pub(super) struct Host<M>(Option<Box<M>>);

impl<M: Machine + Unpin + 'static> Actor for Host<M> {
    type Context = Context<Self>;
}

impl<M: Machine + Unpin + 'static> Host<M> {
    pub(super) fn start(machine: M) -> Addr<Self> {
        Context::new().run(Self(Some(Box::new(machine))))
    }

    /// Allocates part by part rather than actor by actor. A round then reads a few dense runs of
    /// memory, which the processor fetches ahead.
    pub(super) fn start_all(machines: impl Iterator<Item = M>) -> Vec<Addr<Self>> {
        let machines: Vec<_> = machines.map(Box::new).collect();
        let mailboxes: Vec<_> = machines.iter().map(|_| channel::channel(0)).collect();
        let start = |(machine, (sender, receiver))| {
            Context::with_receiver(receiver).run(Self(Some(machine)));
            Addr::new(sender)
        };
        machines.into_iter().zip(mailboxes).map(start).collect()
    }

    /// The address works at once, before the arbiter gets round to the actor.
    pub(super) fn start_on(arbiter: &ArbiterHandle, machine: M) -> Addr<Self>
    where
        M: Send,
    {
        let (sender, receiver) = channel::channel(0);
        arbiter.spawn_fn(move || {
            drop(Context::with_receiver(receiver).run(Self(Some(Box::new(machine)))))
        });
        Addr::new(sender)
    }
}

/// A protocol message, or with no parcel a tick.
pub(super) struct Letter {
    parcel: Option<Parcel>,
    /// Holds the clock back until the letter is handled.
    _in_flight: Option<InFlight>,
    /// Whether its thread has more letters waiting behind it.
    pub(super) paced: bool,
}

impl Letter {
    pub(super) fn new(parcel: Option<Parcel>, in_flight: Option<InFlight>) -> Self {
        Self { parcel, _in_flight: in_flight, paced: false }
    }
}

impl Message for Letter {
    type Result = ();
}

impl<M: Machine + Unpin + 'static> Handler<Letter> for Host<M> {
    type Result = ();

    fn handle(&mut self, letter: Letter, _: &mut Context<Self>) {
        Post::serve(self.0.as_deref_mut(), letter.paced, |machine, courier, out| {
            match letter.parcel {
                Some(parcel) => courier.deliver(parcel, machine, out),
                None => machine.tick(out),
            }
        });
    }
}

type Job<M> = Box<dyn FnOnce(&mut M, &mut Outbox) + Send>;

/// Something the handle wants done to the machine; with no job, that it leaves.
pub(super) struct Task<M>(Option<Job<M>>);

impl<M> Task<M> {
    pub(super) const LEAVE: Self = Self(None);

    pub(super) fn new(job: impl FnOnce(&mut M, &mut Outbox) + Send + 'static) -> Self {
        Self(Some(Box::new(job)))
    }
}

impl<M> Message for Task<M> {
    type Result = ();
}

impl<M: Machine + Unpin + 'static> Handler<Task<M>> for Host<M> {
    type Result = ();

    fn handle(&mut self, Task(job): Task<M>, _: &mut Context<Self>) {
        match (job, self.0.as_deref_mut()) {
            (Some(job), Some(machine)) => {
                Post::serve(Some(machine), false, |machine, _, out| job(machine, out))
            }
            // The actor itself stops once its last address is gone, so no letter is stranded.
            _ => self.0 = None,
        }
    }
}
