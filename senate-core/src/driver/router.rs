//! The router: it runs a member, and then packs, counts and hands on what the member said.
//!
//! Every runtime uses it, and supplies only a [`Transport`]. Faults and meters are transports that
//! wrap another.

use crate::{
    model::TenantId,
    protocol::{
        Member,
        message::{Address, Codec, Control, Counter, Counts, Frame, Loss, Message, Note, Outbox},
    },
};

/// A message on its way. The router puts the sender's address on it, never the sender itself.
#[derive(Clone, Debug)]
pub enum Packet {
    Plain(Address, Message),
    Sealed(Frame),
}

/// Where a packet goes.
#[derive(Clone, Copy, Debug)]
pub struct Hop {
    pub from: Address,
    pub to: Address,
    /// The packet's size as a frame, or 0 if it is not counted.
    pub bytes: u64,
}

/// What takes packets to their receivers.
pub trait Transport {
    fn carry(&mut self, hop: Hop, packet: Packet, counts: &mut Counts);

    /// Lets go of a tenant that has left for good.
    fn disconnect(&mut self, tenant: TenantId);
}

/// What the router makes of a message.
pub(super) enum Framing {
    /// It is passed on as it is, and not counted.
    Uncounted,
    /// It is passed on as it is, and counted with the size that its frame would have.
    Counted,
    Sealed(Codec),
}

/// One thread's router.
pub struct Router {
    /// What the member that last ran has said, and the counts of all that have run.
    pub out: Outbox,
    framing: Framing,
}

impl Router {
    pub(super) fn new(framing: Framing, loss: Loss) -> Self {
        Self { out: Outbox::new(loss), framing }
    }

    /// Has the member handle the packet, or with none tick.
    #[inline]
    pub fn run(&mut self, member: &mut dyn Member, packet: Option<Packet>) {
        match packet {
            Some(Packet::Plain(from, message)) => member.handle(from, message, &mut self.out),
            Some(Packet::Sealed(frame)) => self.deliver_frame(frame, member),
            None => member.tick(&mut self.out),
        }
    }

    /// A frame that does not open is only counted.
    fn deliver_frame(&mut self, frame: Frame, member: &mut dyn Member) {
        let Framing::Sealed(codec) = &self.framing else {
            return self.out.count(Counter::Altered);
        };
        match codec.open(member.address(), frame) {
            Ok((from, message)) => member.handle(from, message, &mut self.out),
            Err(why) => self.out.count(why),
        }
    }

    /// The sender and the message that the receiver would get. `None` if the frame is damaged.
    pub(crate) fn peek(&self, to: Address, packet: &Packet) -> Option<(Address, Message)> {
        match (packet, &self.framing) {
            (Packet::Plain(from, message), _) => Some((*from, message.clone())),
            (Packet::Sealed(frame), Framing::Sealed(codec)) => codec.open(to, frame.clone()).ok(),
            (Packet::Sealed(_), _) => None,
        }
    }

    /// The sender alone, for which a plain message need not be copied.
    pub(crate) fn sender(&self, to: Address, packet: &Packet) -> Option<Address> {
        match packet {
            Packet::Plain(from, _) => Some(*from),
            Packet::Sealed(_) => Some(self.peek(to, packet)?.0),
        }
    }

    /// Gives the transport the messages that `from` has just sent, and tells it who has left. The
    /// notes stay in the outbox, for the caller to record.
    ///
    /// If `from` has just crashed, this returns what the caller should tell the clerk, so that a wait
    /// for a settled senate ends after the crash is noticed and not before.
    #[must_use]
    pub fn route(&mut self, from: Address, transport: &mut dyn Transport) -> Option<Control> {
        let Outbox { messages, notes, counts, .. } = &mut self.out;
        for (to, message) in messages.drain(..) {
            let (bytes, packet) = match &self.framing {
                Framing::Counted if from != to => {
                    let bytes = message.frame_size();
                    counts.count_frame(bytes);
                    (bytes, Packet::Plain(from, message))
                }
                Framing::Sealed(codec) if from != to => {
                    if let Err(why) = message.check_size() {
                        notes.push(Note::Failed(why));
                        continue;
                    }
                    let frame = codec.seal(from, to, &message);
                    let bytes = frame.bytes.len() as u64;
                    counts.count_frame(bytes);
                    (bytes, Packet::Sealed(frame))
                }
                _ => (0, Packet::Plain(from, message)),
            };
            transport.carry(Hop { from, to, bytes }, packet, counts);
        }
        let mut for_clerk = None;
        for note in notes {
            match *note {
                Note::Left(tenant, _) => transport.disconnect(tenant),
                Note::Crashed(tenant) => for_clerk = Some(Control::Check(tenant)),
                _ => {}
            }
        }
        for_clerk
    }
}
