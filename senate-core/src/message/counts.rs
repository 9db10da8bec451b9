//! What members count as they go.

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

    pub(crate) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize]
    }
}
