//! What a member in eager pace has learnt, and in which order. Only the newest of each row is kept.

use std::sync::Arc;

use crate::{
    election::{Ballot, Row, View},
    model::{Digest, TenantId},
    protocol::{
        message::{Headed, News, Signature},
        sitting::Sitting,
    },
};

#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Debug))]
struct Signed {
    time: u32,
    roll: Digest,
    position: std::num::NonZeroU32,
}

#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Debug))]
struct Fresh {
    source: TenantId,
    row: Row,
    position: u32,
    is_ballot: bool,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Log {
    pub(super) view: View,
    /// For each row, the sequence of its ballot and the length that this gave the log.
    ballots: Vec<(u32, u32)>,
    /// By row; empty until there is one.
    signatures: Vec<Option<Signed>>,
    len: u32,
    /// What has not been passed on yet.
    fresh: Vec<Fresh>,
}

impl Log {
    pub(super) fn new(sitting: &Sitting) -> Self {
        Self {
            view: sitting.empty_view(),
            ballots: vec![(0, 0); sitting.roster.len()],
            signatures: Vec::new(),
            len: 0,
            fresh: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    fn append(&mut self, source: TenantId, row: Row, is_ballot: bool) -> u32 {
        self.len += 1;
        self.fresh.push(Fresh { source, row, position: self.len, is_ballot });
        self.len
    }

    pub(super) fn learn_ballots(&mut self, ballots: &[Headed], source: TenantId) {
        let is_new = |it: &&Headed| self.ballots[it.head.0.index()].0 < it.head.1;
        let new: Vec<_> = ballots.iter().filter(is_new).map(|it| &it.ballot).collect();
        // A plain loop has the processor fetch many at once, which it cannot across reference counts.
        let both = new.iter().flat_map(|&new| self.view.ballot(new.row).into_iter().chain([new]));
        std::hint::black_box(both.map(|it| it.votes.len() + it.demands.len()).sum::<usize>());
        new.into_iter().for_each(|ballot| self.learn_ballot(ballot, source));
    }

    #[inline]
    pub(super) fn learn_ballot(&mut self, ballot: &Ballot, source: TenantId) {
        if self.view.merge(ballot) {
            self.ballots[ballot.row.index()] =
                (ballot.sequence, self.append(source, ballot.row, true));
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
            let position = self.append(source, row, false).try_into().ok();
            self.signatures[row.index()] = position.map(|position| Signed { time, roll, position });
        }
    }

    pub(super) fn has_fresh_ballots(&self) -> bool {
        self.fresh.iter().any(|item| item.is_ballot)
    }

    /// The roll that this row has signed, if all others have too.
    pub(super) fn signed_by_all(&self, own: Row) -> Option<Digest> {
        let roll = (*self.signatures.get(own.index())?)?.roll;
        self.signatures.iter().all(|other| other.is_some_and(|it| it.roll == roll)).then_some(roll)
    }

    /// Adds the row's ballot or signature, if `is_wanted` picks its position.
    #[inline]
    fn file(&self, row: Row, is_ballot: bool, is_wanted: impl Fn(u32) -> bool, news: &mut News) {
        if is_ballot {
            let (sequence, position) = self.ballots[row.index()];
            let ballot = self.view.ballot(row).filter(|_| is_wanted(position)).cloned();
            news.ballots.extend(ballot.map(|ballot| Headed { ballot, head: (row, sequence) }));
        } else if let Some(&Some(Signed { time, roll, position })) =
            self.signatures.get(row.index())
        {
            news.signatures.extend(is_wanted(position.get()).then_some(Signature {
                row,
                time,
                roll,
            }));
        }
    }

    /// What has not been passed on yet, by who brought it.
    pub(super) fn take_fresh(&mut self) -> Vec<(TenantId, Arc<News>)> {
        let fresh = std::mem::take(&mut self.fresh);
        let parcel = |items: &[Fresh]| {
            let (mut news, ballots) =
                (News::default(), items.iter().filter(|it| it.is_ballot).count());
            news.ballots.reserve_exact(ballots);
            news.signatures.reserve_exact(items.len() - ballots);
            for item in items {
                self.file(
                    item.row,
                    item.is_ballot,
                    |position| position == item.position,
                    &mut news,
                );
            }
            (!news.is_empty()).then(|| (items[0].source, Arc::new(news)))
        };
        fresh.chunk_by(|a, b| a.source == b.source).filter_map(parcel).collect()
    }

    /// All that it has learnt since the log had this length.
    pub(super) fn since(&self, len: u32) -> Option<Arc<News>> {
        let mut news = News::default();
        for row in (0..self.ballots.len() as u32).map(Row).take_while(|_| len < self.len) {
            for is_ballot in [true, false] {
                self.file(row, is_ballot, |position| position > len, &mut news);
            }
        }
        (!news.is_empty()).then(|| Arc::new(news))
    }
}
