//! What a tenant has shown the repacking besides its ballot. It keeps that to make sense of its award.

use std::sync::Arc;

use super::voting::Voting;
use crate::{
    auction::repack::Spot,
    bidding::{Embedder, PartMap, Substitutes},
    election::{Ballot, OpenBallot, Options},
    heuristic::{Origin, Scored},
    model::{Amounts, Scope, add},
    protocol::{message::EventKind, sitting::Returns},
};

/// A tenant that keeps its own nodes shows this many of its last different poll answers. They are all
/// that the repacking can choose from for it.
const LATE_ANSWERS: usize = 5;

/// An embedding that the tenant has offered before.
#[cfg_attr(test, derive(Clone, Debug))]
struct Spare {
    /// An outvoted ballot's sequence. Poll answers are numbered down from the top.
    number: u32,
    choice: Scored,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Alternatives {
    /// What its open ballot stands for, if it has cast one.
    parts: Option<PartMap>,
    spares: Vec<Spare>,
}

impl Alternatives {
    pub(super) fn is_open(&self) -> bool {
        self.parts.is_some()
    }

    pub(super) fn keep_poll_answer(&mut self, round: u32, choice: Scored) {
        self.spares.retain(|spare| spare.choice.embedding != choice.embedding);
        if self.spares.len() == LATE_ANSWERS {
            self.spares.remove(0);
        }
        self.spares.push(Spare { number: u32::MAX - round, choice });
    }

    pub(super) fn keep_outvoted(&mut self, sequence: u32, choice: Scored) {
        self.spares.push(Spare { number: sequence, choice });
    }

    /// Shows the last poll answers beside a first ballot, whose embedding is `choice`.
    pub(super) fn show_poll_answers(
        &mut self,
        voting: &mut Voting,
        scope: &Scope,
        ballot: &Ballot,
        choice: &Scored,
        returns: &mut Returns,
    ) {
        self.spares.retain(|spare| spare.choice.embedding != choice.embedding);
        // The repacking should not count on one that the heuristic would decline.
        self.spares.retain(|spare| {
            voting.embedder.accepts(&spare.choice.embedding, Origin::EarlierAnswer)
        });
        for spare in &self.spares {
            let demand = voting.demand(&spare.choice.embedding).0;
            let demand =
                demand.iter().map(|(node, demand)| (scope.local_of_own(*node), &demand[..]));
            let shown = OpenBallot::closed(ballot.row, spare.number, spare.choice.score, demand);
            returns.lists_mut().open_ballots.push(Arc::new(shown));
        }
    }

    /// Casts an open ballot beside a first ballot, whose embedding is `choice`.
    pub(super) fn show_substitutes(
        &mut self,
        voting: &Voting,
        scope: &Scope,
        ballot: &Ballot,
        choice: &Scored,
        Substitutes { parts, options, distinct }: Substitutes,
        returns: &mut Returns,
    ) {
        let catalog = &voting.embedder.catalog;
        let placements = choice.embedding.placements();
        let voted = parts
            .iter()
            .map(|slots| scope.local_of_own(placements[usize::from(slots[0])].node))
            .collect();
        let functions = options.iter().map(|option| option.function).collect();
        let mut shown = Options::default();
        for option in options {
            let mut demand = Amounts::from_slice(catalog.cost(option.function));
            for &slot in &parts[usize::from(option.part)][1..] {
                add(&mut demand, catalog.cost(placements[usize::from(slot)].function));
            }
            shown.add(option.part, scope.local_hosts(option.hosts), option.gain, &demand);
        }
        self.parts = Some(PartMap { parts, functions });
        let open = OpenBallot::new((ballot.row, ballot.sequence), choice.score, voted, shown);
        returns.lists_mut().open_ballots.push(Arc::new(open.with_distinct(distinct)));
    }

    /// The embedding that an award stands for. `None` if that is the one that it voted for, or if its own
    /// rules forbid it.
    pub(super) fn redeem(
        self,
        sequence: u32,
        spots: &[Spot],
        scope: &Scope,
        voted: Option<&Scored>,
        embedder: &mut Embedder,
    ) -> Option<(EventKind, Scored)> {
        let Some(parts) = self.parts else {
            let spare = self.spares.into_iter().find(|spare| spare.number == sequence)?;
            return Some((
                EventKind::Reverted,
                Scored { origin: Origin::EarlierAnswer, ..spare.choice },
            ));
        };
        let voted = &voted?.embedding;
        let moved = parts.apply(
            voted.placements(),
            spots.iter().map(|spot| (spot.option.into(), scope.global(spot.node))),
        );
        if moved == voted.placements {
            return None;
        }
        Some((EventKind::Repacked, embedder.confirm(voted, moved)?))
    }
}
