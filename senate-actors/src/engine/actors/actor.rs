//! The actor: a mailbox in front of one member's state machine.

use std::{
    cell::{Cell, RefCell},
    future::poll_fn,
    task::Poll,
};

use actix::{Actor, AsyncContext, Context, Handler, Message, fut::wrap_future};
use senate_core::internal::{Address, Member, Packet};

use super::in_flight::InFlightToken;

/// A packet, or with none a tick.
pub(super) struct Envelope {
    packet: Option<Packet>,
    /// Holds the clock back until the envelope is handled.
    _token: Option<InFlightToken>,
    /// Whether its thread holds its other envelopes back until this one is handled.
    pub(super) is_paced: bool,
    /// Whether it starts something, and so waits for what is under way on its thread.
    pub(super) is_new_work: bool,
}

impl Envelope {
    pub(super) fn new(packet: Packet, token: Option<InFlightToken>) -> Self {
        Self { packet: Some(packet), _token: token, is_paced: false, is_new_work: false }
    }

    pub(super) fn tick(token: InFlightToken) -> Self {
        Self { packet: None, _token: Some(token), is_paced: false, is_new_work: false }
    }
}

impl Message for Envelope {
    type Result = ();
}

/// Envelopes with their receivers.
pub(super) type EnvelopeBatch = Vec<(Address, Envelope)>;

/// What all actors of one thread share: it runs their members, and sends what they say.
pub(super) trait ThreadService {
    /// Has the member handle the packet, or with none tick. A member that has left is `None`.
    fn serve(
        &mut self,
        member: Option<&mut Box<dyn Member>>,
        packet: Option<Packet>,
        is_paced: bool,
    );

    /// Takes envelopes from another thread for this one's mailboxes.
    fn accept(&mut self, batch: EnvelopeBatch);

    /// Hears that the thread has nothing more to do for now.
    fn before_rest(&mut self);
}

thread_local! {
    static SERVICE: RefCell<Option<Box<dyn ThreadService>>> = const { RefCell::new(None) };
    /// How many envelopes the present actor has handled since it was polled.
    static BURST: Cell<u32> = const { Cell::new(0) };
}

/// After so many envelopes an actor lets the others run. actix would do so after 256, but with its feature
/// `mailbox_assert`, which any crate of an application can turn on, it panics there instead.
const LONGEST_BURST: u32 = 250;

/// The thread calls this before it polls an actor.
pub(super) fn start_burst() {
    BURST.set(0);
}

#[cold]
fn let_others_run(context: &mut Context<MemberActor>) {
    let mut has_yielded = false;
    context.wait(wrap_future(poll_fn(move |task| {
        if has_yielded {
            return Poll::Ready(());
        }
        has_yielded = true;
        task.waker().wake_by_ref();
        Poll::Pending
    })));
}

pub(super) fn with_service(act: impl FnOnce(&mut dyn ThreadService)) {
    SERVICE.with_borrow_mut(|service| {
        if let Some(service) = service {
            act(&mut **service);
        }
    });
}

/// Keeps a service in place on this thread.
///
/// It drops the service while the thread still has its locals. The service may be the last to hold the
/// senate, whose mailboxes and user code use those as they are dropped.
pub(super) struct InstalledService;

impl InstalledService {
    pub(super) fn new(service: Box<dyn ThreadService>) -> Self {
        SERVICE.set(Some(service));
        Self
    }
}

impl Drop for InstalledService {
    fn drop(&mut self) {
        drop(SERVICE.take());
    }
}

/// An orchestrator, a node or the clerk, or `None` once it has left.
pub(super) struct MemberActor(pub(super) Option<Box<dyn Member>>);

impl Actor for MemberActor {
    type Context = Context<Self>;
}

impl Handler<Envelope> for MemberActor {
    type Result = ();

    fn handle(&mut self, envelope: Envelope, context: &mut Context<Self>) {
        // The token stays in the envelope until the member's answers are on their way.
        with_service(|service| service.serve(self.0.as_mut(), envelope.packet, envelope.is_paced));
        BURST.set(BURST.get() + 1);
        if BURST.get() == LONGEST_BURST {
            let_others_run(context);
        }
    }
}

/// Has an actor drop its member. The actor itself stops once its last address is gone, so no envelope
/// is stranded.
pub(super) struct DropMember;

impl Message for DropMember {
    type Result = ();
}

impl Handler<DropMember> for MemberActor {
    type Result = ();

    fn handle(&mut self, _: DropMember, _: &mut Context<Self>) {
        self.0 = None;
    }
}
