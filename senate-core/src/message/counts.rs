//! What members count as they go.

use super::Message;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    Messages,
    Bytes,
    Sittings,
    Rounds,
    Ballots,
    Revotes,
    Recounts,
    Trades,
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
        self.add(Counter::Messages, 1);
        self.add(Counter::Bytes, message.frame_size());
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(count, more)| *count = count.saturating_add(more));
    }

    pub(crate) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize]
    }
}
