//! The election across nodes, which strikes false winners (section VI-A).

use std::cmp::Reverse;

use foldhash::fast::FixedState;

use super::{
    Roll, Row,
    contest::{Contest, Entrant},
};
use crate::model::{Amounts, NodeId, Worth, fits, subtract};

/// Total utility first; of two equals the lower id is the stronger.
type Strength = (Worth, Reverse<Row>);

/// What a partial winner faces on a node it lost.
struct Opposition {
    /// The room there would be if all partial winners left.
    room: Amounts,
    weakest_partial: Option<Strength>,
}

impl Roll {
    /// Elects on the contested nodes, then recounts until no partial winner is left.
    pub(super) fn count(&mut self, contested: &[NodeId]) -> u32 {
        let mut touched = contested.to_vec();
        let mut partial = Vec::new();
        for recounts in 0.. {
            self.hold_contests(&touched, &mut partial);
            partial.sort_unstable();
            partial.dedup();
            partial.retain(|&row| self.is_partial(row));
            if partial.is_empty() {
                return recounts;
            }
            tracing::trace!(partial_winners = partial.len(), "recount");
            touched.clear();
            for row in self.false_winners(&partial) {
                self.entries[row.index()].struck = true;
                let nodes = self.claims_of(row).map(|claim| claim.node);
                touched.extend(nodes.filter(|node| self.state(*node).oversubscribed));
            }
            touched.sort_unstable();
            touched.dedup();
        }
        unreachable!("each recount strikes a ballot")
    }

    /// Decides each node afresh, and adds the rows whose lot changed to `changed`.
    fn hold_contests(&mut self, nodes: &[NodeId], changed: &mut Vec<Row>) {
        let (mut standing, mut entrants, mut won) = (Vec::new(), Vec::new(), Vec::new());
        let first_new_loser = self.losers.len();
        for node in nodes {
            standing.clear();
            entrants.clear();
            for &index in &self.state(*node).claims {
                let claim = &self.claims[index as usize];
                if !self.entries[claim.row.index()].struck {
                    standing.push(index);
                    entrants.push(Entrant {
                        worth: claim.worth,
                        demand: self.demands.row(index as usize),
                    });
                }
            }
            let contest =
                Contest { capacity: self.capacity.row(node.index()), entrants: &entrants };
            contest.decide(self.method, &mut won);
            for (&index, &won) in standing.iter().zip(&won) {
                let claim = &mut self.claims[index as usize];
                if std::mem::replace(&mut claim.won, won) != won {
                    let entry = &mut self.entries[claim.row.index()];
                    entry.lacking = if won { entry.lacking - 1 } else { entry.lacking + 1 };
                    changed.push(claim.row);
                    if !std::mem::replace(&mut entry.listed, true) {
                        self.losers.push(claim.row);
                    }
                }
            }
        }
        for loser in first_new_loser..self.losers.len() {
            for claim in self.entries[self.losers[loser].index()].claims.clone() {
                self.touch(self.claims[claim as usize].node);
            }
        }
    }

    fn is_partial(&self, row: Row) -> bool {
        let entry = &self.entries[row.index()];
        !entry.struck && entry.lacking > 0 && (entry.lacking as usize) < entry.claims.len()
    }

    fn strength(&self, row: Row) -> Strength {
        (self.total(row), Reverse(row))
    }

    /// The partial winners to strike: the hopeless, or else those weaker than all their rivals.
    fn false_winners(&self, partial: &[Row]) -> Vec<Row> {
        let mut known = std::collections::HashMap::with_hasher(FixedState::default());
        let (mut hopeless, mut weak) = (Vec::new(), Vec::new());
        for &row in partial {
            let (mut would_fit, mut is_weakest) = (true, true);
            for index in self.entries[row.index()].claims.clone() {
                let claim = &self.claims[index as usize];
                if would_fit && !claim.won {
                    let faced =
                        known.entry(claim.node).or_insert_with(|| self.opposition(claim.node));
                    would_fit &= fits(self.demands.row(index as usize), &faced.room);
                    is_weakest &=
                        faced.weakest_partial.is_none_or(|rival| self.strength(row) < rival);
                }
            }
            if !would_fit {
                hopeless.push(row);
            } else if is_weakest {
                weak.push(row);
            }
        }
        if hopeless.is_empty() { weak } else { hopeless }
    }

    fn opposition(&self, node: NodeId) -> Opposition {
        let mut room = Amounts::from_slice(self.capacity.row(node.index()));
        let mut weakest_partial: Option<Strength> = None;
        for &index in &self.state(node).claims {
            let claim = &self.claims[index as usize];
            if !claim.won {
                continue;
            }
            if self.is_partial(claim.row) {
                let strength = self.strength(claim.row);
                weakest_partial =
                    Some(weakest_partial.map_or(strength, |other| other.min(strength)));
            } else if !self.is_struck(claim.row) {
                subtract(&mut room, self.demands.row(index as usize));
            }
        }
        Opposition { room, weakest_partial }
    }

    /// Seats the struck ballots that fit what the winners leave, strongest first.
    pub(super) fn seat_struck(&mut self) {
        let fits_left = |roll: &Self, row: Row| {
            roll.entries[row.index()].claims.clone().all(|claim| {
                fits(
                    roll.demands.row(claim as usize),
                    roll.left_on(roll.claims[claim as usize].node),
                )
            })
        };
        let mut struck = self.losers.clone();
        struck.retain(|&row| self.is_struck(row) && fits_left(self, row));
        struck.sort_unstable_by_key(|&row| Reverse(self.strength(row)));
        for row in struck {
            if fits_left(self, row) {
                for claim in self.entries[row.index()].claims.clone() {
                    let at = self.position(self.claims[claim as usize].node);
                    subtract(self.left.rows.row_mut(at), self.demands.row(claim as usize));
                }
                self.restore(row);
            }
        }
    }
}
