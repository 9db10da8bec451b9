//! Injected crashes, as a wrapper around a member that knows nothing of them.

use std::ops::{Deref, DerefMut};

use crate::protocol::{
    Member, Node,
    message::{Address, Control, EventKind, IdleLease, Message, Note, Outbox, RawEvent},
};

/// An orchestrator or a node that can be stopped. While it is, it hears only the user and says nothing.
///
/// The countdown comes first in memory, beside the fields that the member reads for every message.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Crashable<M> {
    /// How many more messages the member handles, if a crash is planned. At 0 it has crashed.
    messages_left: Option<u64>,
    member: M,
}

impl<M: Member> Crashable<M> {
    pub(super) fn new(member: M, crash_after: Option<u64>) -> Self {
        Self { messages_left: crash_after, member }
    }

    pub(crate) fn is_crashed(&self) -> bool {
        self.messages_left == Some(0)
    }

    fn hear_user(&mut self, control: Box<Control>, out: &mut Outbox) {
        match *control {
            Control::CrashAfter(messages) => {
                self.messages_left = messages;
                if self.is_crashed()
                    && let Address::Tenant(id) = self.address()
                {
                    out.event(|| RawEvent::of(id, EventKind::Crashed));
                }
                return;
            }
            Control::Restart(_) => self.messages_left = None,
            Control::Leave => self.messages_left = Some(0),
            _ => {}
        }
        self.member.handle(Address::User, Message::Control(control), out);
    }

    fn count_down(&mut self, out: &mut Outbox) {
        let Some(messages_left) = &mut self.messages_left else { return };
        *messages_left -= 1;
        if self.is_crashed()
            && let Address::Tenant(id) = self.address()
        {
            out.notes.push(Note::Crashed(id));
        }
    }
}

impl Crashable<Node> {
    /// Whether the node runs, and takes placements.
    pub(crate) fn is_serving(&self) -> bool {
        !self.is_crashed() && self.member.is_open()
    }
}

impl<M: Member> Member for Crashable<M> {
    fn address(&self) -> Address {
        self.member.address()
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match message {
            Message::Control(control) if from == Address::User => self.hear_user(control, out),
            _ if self.is_crashed() => {}
            message => {
                self.member.handle(from, message, out);
                self.count_down(out);
            }
        }
    }

    fn tick(&mut self, out: &mut Outbox) {
        if self.is_crashed() {
            self.member.tick_suspended();
        } else {
            self.member.tick(out);
        }
    }

    fn idle_leases(&self) -> Option<Vec<IdleLease>> {
        if self.is_crashed() { None } else { self.member.idle_leases() }
    }

    fn resume(&mut self, leases: &[IdleLease]) {
        self.member.resume(leases);
    }
}

impl<M> Deref for Crashable<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.member
    }
}

impl<M> DerefMut for Crashable<M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.member
    }
}
