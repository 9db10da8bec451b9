//! What a tenant has shown the repacking besides its ballot, kept to make sense of its award.

use std::sync::Arc;

use super::voting::Voting;
use crate::{
    auction::repack::Spot,
    bidding::{Embedder, Key, Leeway},
    election::{Ballot, OpenBallot, Options},
    heuristic::Scored,
    model::{Amounts, add},
    protocol::{message::EventKind, sitting::Returns},
};

/// A tenant that keeps its own nodes shows this many of its last different poll answers.
const LATE_ANSWERS: usize = 5;

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Alternatives {
    /// What its open ballot stands for.
    key: Option<Key>,
    /// Without one: its outvoted ballots by sequence number, and its last poll answers, which are
    /// numbered down from the top.
    spares: Vec<(u32, Scored)>,
}

impl Alternatives {
    pub(super) fn is_open(&self) -> bool {
        self.key.is_some()
    }

    pub(super) fn keep_poll_answer(&mut self, round: u32, answer: Scored) {
        self.spares.retain(|spare| spare.1.embedding != answer.embedding);
        self.spares.drain(..self.spares.len().saturating_sub(LATE_ANSWERS - 1));
        self.spares.push((u32::MAX - round, answer));
    }

    pub(super) fn keep_outvoted(&mut self, sequence: u32, choice: Scored) {
        self.spares.push((sequence, choice));
    }

    /// Shows the leeway around a first ballot or, with none, the last poll answers.
    pub(super) fn show(
        &mut self,
        voting: &Voting,
        (ballot, choice): (&Ballot, &Scored),
        leeway: Option<Leeway>,
        returns: &mut Returns,
    ) {
        let mut cast = |open| returns.file(Arc::new(open), |all| &mut all.open_ballots);
        let Some(Leeway { parts, options, distinct }) = leeway else {
            self.spares.retain(|spare| spare.1.embedding != choice.embedding);
            for (number, spare) in &self.spares {
                let demand = voting.demand(&spare.embedding).0;
                let demand = demand.iter().map(|(node, demand)| (*node, &demand[..]));
                cast(OpenBallot::closed(ballot.row, *number, spare.score, demand));
            }
            return;
        };
        let (catalog, placements) = (&*voting.embedder.catalog, choice.embedding.placements());
        let voted = parts.iter().map(|slots| placements[usize::from(slots[0])].node).collect();
        let functions = options.iter().map(|option| option.function).collect();
        let mut shown = Options::default();
        for option in options {
            let mut demand = Amounts::from_slice(catalog.cost(option.function));
            for &slot in &parts[usize::from(option.part)][1..] {
                add(&mut demand, catalog.cost(placements[usize::from(slot)].function));
            }
            shown.add(option.part, option.hosts, option.gain, &demand);
        }
        self.key = Some(Key { parts, functions });
        cast(
            OpenBallot::new((ballot.row, ballot.sequence), choice.score, voted, shown)
                .with_distinct(distinct),
        );
    }

    /// The embedding that an award stands for. `None` if that is the one it voted for, or if its own
    /// rules forbid it.
    pub(super) fn redeem(
        self,
        (sequence, spots): (u32, &[Spot]),
        voted: Option<&Scored>,
        embedder: &mut Embedder,
    ) -> Option<(EventKind, Scored)> {
        let Some(key) = self.key else {
            let (_, spare) = self.spares.into_iter().find(|spare| spare.0 == sequence)?;
            return Some((EventKind::Reverted, spare));
        };
        let (voted, spots) = (&voted?.embedding, spots.iter().map(|s| (s.option.into(), s.node)));
        let moved =
            Some(key.apply(voted.placements(), spots)).filter(|m| *m != voted.placements)?;
        Some((EventKind::Repacked, embedder.confirm(voted, moved)?))
    }
}
