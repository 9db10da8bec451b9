//! What members count as they go.

use serde::{Deserialize, Serialize};

use super::Message;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    Messages,
    Bytes,
    Sittings,
    Committees,
    Rounds,
    Ballots,
    Revotes,
    Recounts,
    Trades,
    SeatsAsAnswered,
    SeatsOnEarlierAnswers,
    SeatsRepacked,
    SeatsKept,
    Lost,
    Altered,
    CutShort,
    Oversized,
    Stranger,
    Stale,
}

#[derive(Clone, Debug, Default)]
pub struct Counts(pub [u64; Counts::LEN]);

impl Counts {
    pub const LEN: usize = Counter::Stale as usize + 1;

    #[inline]
    pub fn add(&mut self, counter: Counter, amount: u64) {
        let count = &mut self.0[counter as usize];
        *count = count.saturating_add(amount);
    }

    pub fn count_sent(&mut self, message: &Message) {
        self.count_frame(message.frame_size());
    }

    #[inline]
    pub(crate) fn count_frame(&mut self, bytes: u64) {
        self.add(Counter::Messages, 1);
        self.add(Counter::Bytes, bytes);
    }

    pub fn absorb(&mut self, other: Self) {
        for (count, more) in self.0.iter_mut().zip(other.0) {
            *count = count.saturating_add(more);
        }
    }

    pub fn messages(&self) -> u64 {
        self.get(Counter::Messages)
    }

    pub(crate) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize]
    }
}

/// Messages, and their size as frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// How many.
    pub messages: u64,
    /// Their size in all.
    pub bytes: u64,
}

/// The most that any one orchestrator, node or clerk has sent, and has been sent. Each of the four figures may
/// be another member's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Busiest {
    /// From one member.
    pub sent: Traffic,
    /// To one member, including any that a fault then lost.
    pub received: Traffic,
}
