//! The actor: a mailbox in front of one member's state machine.

use actix::{Actor, Context, Handler, Message};
use senate_core::internal::{Member, Packet};

use super::{clock::InFlight, dispatcher::Dispatcher};

/// An orchestrator, a node or the clerk; `None` once it has left.
pub(super) struct MemberActor(pub(super) Option<Box<dyn Member>>);

impl Actor for MemberActor {
    type Context = Context<Self>;
}

/// A protocol message, or with no packet a tick.
pub(super) struct Envelope {
    packet: Option<Packet>,
    /// Holds the clock back until the envelope is handled.
    _in_flight: Option<InFlight>,
    /// Whether its thread has more envelopes waiting behind it.
    pub(super) paced: bool,
}

impl Envelope {
    pub(super) fn new(packet: Option<Packet>, in_flight: Option<InFlight>) -> Self {
        Self { packet, _in_flight: in_flight, paced: false }
    }
}

impl Message for Envelope {
    type Result = ();
}

impl Handler<Envelope> for MemberActor {
    type Result = ();

    fn handle(&mut self, envelope: Envelope, _: &mut Context<Self>) {
        Dispatcher::serve(self.0.as_deref_mut(), envelope.packet, envelope.paced);
    }
}

/// The actor itself stops once its last address is gone, so no envelope is stranded.
pub(super) struct Leave;

impl Message for Leave {
    type Result = ();
}

impl Handler<Leave> for MemberActor {
    type Result = ();

    fn handle(&mut self, _: Leave, _: &mut Context<Self>) {
        self.0 = None;
    }
}
