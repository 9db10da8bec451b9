//! What a member in eager pace has learnt, and in which order. Only the newest of each row is kept.

use std::{num::NonZeroU32, ops::RangeInclusive, sync::Arc};

use crate::{
    election::{Ballot, Row, View},
    model::{Digest, TenantId},
    protocol::{
        message::{Headed, News, Signature},
        sitting::Sitting,
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Item {
    Ballot,
    Signature,
}

/// A *position* is the length that the log had once the item was in it.
#[derive(Clone, Copy, Debug, Default)]
struct KnownBallot {
    sequence: u32,
    position: u32,
}

#[derive(Clone, Copy, Debug)]
struct KnownSignature {
    time: u32,
    roll: Digest,
    position: NonZeroU32,
}

#[derive(Clone, Copy, Debug)]
struct FreshEntry {
    source: TenantId,
    row: Row,
    position: u32,
    item: Item,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Log {
    pub(super) view: View,
    /// By row.
    ballots: Vec<KnownBallot>,
    /// By row; empty until there is one.
    signatures: Vec<Option<KnownSignature>>,
    len: u32,
    /// What has not been passed on yet.
    fresh: Vec<FreshEntry>,
}

impl Log {
    pub(super) fn new(sitting: &Sitting) -> Self {
        Self {
            view: sitting.empty_view(),
            ballots: vec![KnownBallot::default(); sitting.roster.len()],
            signatures: Vec::new(),
            len: 0,
            fresh: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    fn append(&mut self, source: TenantId, row: Row, item: Item) -> u32 {
        self.len += 1;
        self.fresh.push(FreshEntry { source, row, position: self.len, item });
        self.len
    }

    pub(super) fn learn_ballots(&mut self, ballots: &[Headed], source: TenantId) {
        let mut newer = Vec::new();
        for headed in ballots {
            let (row, sequence) = headed.head;
            if sequence > self.ballots[row.index()].sequence {
                newer.push(&headed.ballot);
            }
        }
        self.prefetch(&newer);
        for ballot in newer {
            self.learn_ballot(ballot, source);
        }
    }

    /// Touches these ballots and the ones that they replace. In a plain loop the processor fetches many
    /// at once, which it cannot do across the reference counts of merging them.
    fn prefetch(&self, ballots: &[&Ballot]) {
        let mut touched = 0;
        for ballot in ballots {
            touched += ballot.votes.len() + ballot.demands.len();
            if let Some(old) = self.view.ballot(ballot.row) {
                touched += old.votes.len() + old.demands.len();
            }
        }
        std::hint::black_box(touched);
    }

    #[inline]
    pub(super) fn learn_ballot(&mut self, ballot: &Ballot, source: TenantId) {
        if self.view.merge(ballot) {
            let position = self.append(source, ballot.row, Item::Ballot);
            self.ballots[ballot.row.index()] = KnownBallot { sequence: ballot.sequence, position };
        }
    }

    #[inline]
    pub(super) fn learn_signature(
        &mut self,
        Signature { row, time, roll }: Signature,
        source: TenantId,
    ) {
        self.signatures.resize(self.ballots.len(), None);
        if self.signatures[row.index()].is_none_or(|known| known.time < time) {
            let position = NonZeroU32::new(self.append(source, row, Item::Signature));
            self.signatures[row.index()] =
                position.map(|position| KnownSignature { time, roll, position });
        }
    }

    pub(super) fn has_fresh_ballots(&self) -> bool {
        self.fresh.iter().any(|entry| entry.item == Item::Ballot)
    }

    /// The roll that this row has signed, if all others have too.
    pub(super) fn signed_by_all(&self, own: Row) -> Option<Digest> {
        let roll = (*self.signatures.get(own.index())?)?.roll;
        let has_signed =
            |other: &Option<KnownSignature>| other.is_some_and(|other| other.roll == roll);
        if self.signatures.iter().all(has_signed) { Some(roll) } else { None }
    }

    /// Adds the row's ballot or signature to the news, if it has one of these positions in the log.
    #[inline]
    fn tell(&self, row: Row, item: Item, positions: RangeInclusive<u32>, news: &mut News) {
        match item {
            Item::Ballot => {
                let known = self.ballots[row.index()];
                if positions.contains(&known.position)
                    && let Some(ballot) = self.view.ballot(row)
                {
                    news.ballots
                        .push(Headed { ballot: ballot.clone(), head: (row, known.sequence) });
                }
            }
            Item::Signature => {
                if let Some(Some(known)) = self.signatures.get(row.index())
                    && positions.contains(&known.position.get())
                {
                    news.signatures.push(Signature { row, time: known.time, roll: known.roll });
                }
            }
        }
    }

    /// What has not been passed on yet, by who brought it.
    pub(super) fn take_fresh(&mut self) -> Vec<(TenantId, Arc<News>)> {
        let fresh = std::mem::take(&mut self.fresh);
        let mut by_source = Vec::new();
        for entries in fresh.chunk_by(|a, b| a.source == b.source) {
            let ballots = entries.iter().filter(|entry| entry.item == Item::Ballot).count();
            let mut news = News::default();
            news.ballots.reserve_exact(ballots);
            news.signatures.reserve_exact(entries.len() - ballots);
            for entry in entries {
                // An entry that a later one has replaced is left out.
                self.tell(entry.row, entry.item, entry.position..=entry.position, &mut news);
            }
            if !news.is_empty() {
                by_source.push((entries[0].source, Arc::new(news)));
            }
        }
        by_source
    }

    /// All that it has learnt since the log had this length.
    pub(super) fn since(&self, len: u32) -> Option<Arc<News>> {
        if len >= self.len {
            return None;
        }
        let mut news = News::default();
        for row in 0..self.ballots.len() as u32 {
            for item in [Item::Ballot, Item::Signature] {
                self.tell(Row(row), item, len + 1..=self.len, &mut news);
            }
        }
        if news.is_empty() { None } else { Some(Arc::new(news)) }
    }
}
