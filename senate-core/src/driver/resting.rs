//! On a host, a member whose ticks would only age and renew its leases *rests*: it hands those leases to
//! its host, and costs nothing until it is needed again.
//!
//! The host ticks the members that are awake. A member offers to rest at the end of a tick, and the host
//! accepts unless it has sent the next tick already. So each tick is counted once, by one of the two.

use crate::protocol::{
    Member,
    message::{Address, Control, Message, Outbox, Tick},
};

/// A member on a host. It speaks to that host as `Address::User`.
///
/// Its own field comes first in memory, beside those that the member reads for every message.
#[repr(C)]
pub(super) struct Resting<M> {
    /// While it rests, the messages that wait until it has its leases back.
    held: Option<Vec<(Address, Message)>>,
    member: M,
}

impl<M: Member> Resting<M> {
    pub(super) fn new(member: M) -> Self {
        Self { member, held: None }
    }

    fn hear_host(&mut self, control: Box<Control>, out: &mut Outbox) {
        match *control {
            Control::Tick(now) => self.tick_and_rest(now, out),
            Control::Resume(leases) => {
                self.member.resume(&leases);
                self.wake(out);
            }
            // Nothing that the user says depends on the time, and a host that leaves cannot wait.
            _ => {
                self.member.handle(Address::User, Message::Control(control), out);
                if self.held.is_some() {
                    out.send(Address::User, Control::Wake.into());
                }
            }
        }
    }

    fn tick_and_rest(&mut self, now: Tick, out: &mut Outbox) {
        self.tick(out);
        if let Some(leases) = self.member.idle_leases() {
            self.held = Some(Vec::new());
            out.send(Address::User, Control::Rest(now, leases).into());
        }
    }

    fn wake(&mut self, out: &mut Outbox) {
        for (from, message) in self.held.take().unwrap_or_default() {
            self.member.handle(from, message, out);
        }
    }
}

impl<M: Member> Member for Resting<M> {
    fn address(&self) -> Address {
        self.member.address()
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (message, &mut self.held) {
            (Message::Control(control), _) if from == Address::User => self.hear_host(control, out),
            (message, None) => self.member.handle(from, message, out),
            (message, Some(held)) => {
                if held.is_empty() {
                    out.send(Address::User, Control::Wake.into());
                }
                held.push((from, message));
            }
        }
    }

    /// If it has offered to rest, a tick shows that the offer came too late.
    fn tick(&mut self, out: &mut Outbox) {
        self.wake(out);
        self.member.tick(out);
    }
}
