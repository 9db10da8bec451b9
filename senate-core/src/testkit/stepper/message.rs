//! A message, as a test sees it.

use std::fmt;

use super::{member::MemberName, name_book::NameBook};
use crate::{
    driver::{Packet, Router},
    model::{SittingNo, debug_as_display},
    protocol::message::{Address, Message},
};

/// What a message is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MessageKind {
    /// It opens a sitting: from the clerk, and in lockstep on down the tree.
    Opening,
    /// In lockstep, one branch's answers to a round, on their way up the tree.
    Answers,
    /// In lockstep, the result of the last round, on its way down. It opens the next.
    RoundResult,
    /// In eager pace, ballots and endorsements for a neighbour.
    Gossip,
    /// In eager pace, an orchestrator's reminder to itself to act on the gossip that has arrived.
    Reminder,
    /// An orchestrator is alive, and waits for others.
    Waiting,
    /// The certificate that ends a sitting.
    Certificate,
    /// An orchestrator asks a node to reserve what it has won.
    Reserve,
    /// An orchestrator asks a node to deploy what it has reserved.
    Commit,
    /// An orchestrator asks a node to extend a lease.
    Renew,
    /// An orchestrator gives a lease back.
    Release,
    /// A node has done what an orchestrator asked.
    Receipt,
    /// A node refuses what an orchestrator asked.
    Refusal,
    /// A node asks the clerk whether a sitting is the current one, or the clerk answers.
    Vouching,
    /// The clerk's request to an orchestrator.
    Order,
    /// An orchestrator has finished a sitting or an order.
    Report,
    /// The clerk asks a node what is free.
    Census,
    /// A node answers a census.
    Balance,
    /// The clerk asks whether a member is there.
    Probe,
    /// A member tells the clerk that it is there.
    Pulse,
    /// A member tells the clerk that its seat or its ledger has changed unasked.
    News,
    /// An orchestrator tells the clerk that a neighbour has gone silent.
    Suspicion,
    /// An orchestrator asks for the newest catalogue, or the clerk sends it.
    Catalog,
    /// A frame that [`Settings::corrupt`](crate::Settings::corrupt) has damaged. Its sender is `unknown`, so it
    /// is never held, and its receiver rejects it.
    Damaged,
}

/// One message. It prints as, for example, `Answers from web to game (sitting 1, round 0)`.
///
/// ```
/// # use senate_core::{Family, Settings, testkit::{MessageKind, Stepper}};
/// # let mut stepper = Stepper::new(&Family::Paper.generate(8, 1)?, &Settings::paper())?;
/// stepper.hold("clerk", "n0")?;
/// let held = stepper.in_flight().into_iter().find(|message| message.is_held).unwrap();
/// assert!(held.kind == MessageKind::Census && held.to == "n0", "{held}");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MessageView {
    /// The sender.
    pub from: MemberName,
    /// The receiver.
    pub to: MemberName,
    /// What it is for.
    pub kind: MessageKind,
    /// The sitting that it names, if any.
    pub sitting: Option<u64>,
    /// The lockstep round that it opens or answers, or its sender's logical time in eager pace.
    pub round: Option<u32>,
    /// Whether the test [holds](crate::testkit::Stepper::hold) it.
    pub is_held: bool,
}

impl MessageView {
    pub(super) fn new(to: Address, packet: &Packet, router: &Router, names: &NameBook) -> Self {
        let mut view = Self {
            from: "unknown".into(),
            to: names.member_name(to),
            kind: MessageKind::Damaged,
            sitting: None,
            round: None,
            is_held: false,
        };
        if let Some((from, message)) = router.peek(to, packet) {
            view.from = names.member_name(from);
            view.kind = kind_of(&message);
            view.sitting = sitting_of(&message).map(|sitting| sitting.0);
            view.round = round_of(&message);
        }
        view
    }
}

fn kind_of(message: &Message) -> MessageKind {
    match message {
        Message::Open(_) => MessageKind::Opening,
        Message::Down { .. } => MessageKind::RoundResult,
        Message::Up { .. } => MessageKind::Answers,
        Message::Waiting { .. } => MessageKind::Waiting,
        Message::Gossip(_) => MessageKind::Gossip,
        Message::Flush => MessageKind::Reminder,
        Message::Certified(_) => MessageKind::Certificate,
        Message::Reserve(_) => MessageKind::Reserve,
        Message::Commit(_) => MessageKind::Commit,
        Message::Release(_) => MessageKind::Release,
        Message::Renew(..) => MessageKind::Renew,
        Message::Renewed(.., true) | Message::Receipt(_, Ok(_)) => MessageKind::Receipt,
        Message::Renewed(.., false) | Message::Receipt(_, Err(_)) => MessageKind::Refusal,
        Message::Order(..) | Message::Question(_) | Message::Control(_) => MessageKind::Order,
        Message::Probe(..) => MessageKind::Probe,
        Message::Pulse(_) => MessageKind::Pulse,
        Message::News => MessageKind::News,
        Message::Outdated | Message::Catalog(_) => MessageKind::Catalog,
        Message::Report(..) => MessageKind::Report,
        Message::Suspect(..) => MessageKind::Suspicion,
        Message::Census(..) => MessageKind::Census,
        Message::Balance(..) => MessageKind::Balance,
        Message::Vouch(..) | Message::Vouched(_) => MessageKind::Vouching,
    }
}

fn sitting_of(message: &Message) -> Option<SittingNo> {
    match message {
        Message::Open(opening) => Some(opening.sitting.number),
        Message::Gossip(gossip) => Some(gossip.sitting),
        Message::Certified(certificate) => Some(certificate.sitting),
        Message::Reserve(asked) => Some(asked.sitting),
        Message::Vouched(status) => Some(status.sitting),
        Message::Down { sitting, .. }
        | Message::Up { sitting, .. }
        | Message::Waiting { sitting }
        | Message::Commit(sitting)
        | Message::Release(sitting)
        | Message::Renew(sitting, _)
        | Message::Renewed(sitting, ..)
        | Message::Receipt(sitting, _)
        | Message::Vouch(sitting, _) => Some(*sitting),
        _ => None,
    }
}

fn round_of(message: &Message) -> Option<u32> {
    match message {
        Message::Open(_) => Some(0),
        Message::Down { round, .. } | Message::Up { round, .. } => Some(*round),
        Message::Gossip(gossip) => Some(gossip.time),
        _ => None,
    }
}

impl fmt::Display for MessageView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} from {} to {}", self.kind, self.from, self.to)?;
        match (self.sitting, self.round) {
            (Some(sitting), Some(round)) => write!(f, " (sitting {sitting}, round {round})")?,
            (Some(sitting), None) => write!(f, " (sitting {sitting})")?,
            (None, _) => {}
        }
        if self.is_held { f.write_str(", held") } else { Ok(()) }
    }
}

debug_as_display!(MessageView);
