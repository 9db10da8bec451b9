//! The election across nodes, which strikes false winners (section VI-A).

use std::cmp::Reverse;

use super::{
    Roll, Row,
    contest::{Contest, Entrant},
};
use crate::model::{Amounts, Worth, fits, subtract};

/// Total utility first; of two equals the lower id is the stronger.
type Strength = (Worth, Reverse<Row>);

/// What a partial winner faces on a node it lost.
#[derive(Default)]
struct Opposition {
    /// The room there would be if all partial winners left.
    room: Amounts,
    weakest_partial: Option<Strength>,
}

/// One election's work. Nodes are given by their position in the roll. A recount looks only at those
/// where something has changed since the last.
#[derive(Default)]
struct Recount {
    /// Rows whose lot has changed.
    changed: Vec<Row>,
    nodes: Vec<u32>,
    /// By node.
    faced: Vec<Opposition>,
    hopeless: Vec<Row>,
    /// All that are weak, and some that were.
    weak: Vec<Row>,
}

impl Roll {
    /// Elects on the contested nodes, then recounts until no partial winner is left.
    pub(super) fn count(&mut self, contested: &[u32]) -> u32 {
        let mut recount = Recount { nodes: contested.to_vec(), ..Recount::default() };
        for recounts in 0.. {
            self.hold_contests(&mut recount);
            let struck = self.false_winners(&mut recount);
            if struck.is_empty() {
                return recounts;
            }
            tracing::trace!(struck = struck.len(), "recount");
            struck.iter().for_each(|row| self.entries[row.index()].struck = true);
            self.list_nodes(&struck, &mut recount.nodes);
            recount.changed = struck;
        }
        unreachable!("each recount strikes a ballot")
    }

    /// Adds the oversubscribed nodes of these rows to `nodes`, each once.
    fn list_nodes(&mut self, rows: &[Row], nodes: &mut Vec<u32>) {
        for row in rows {
            for claim in self.entries[row.index()].claims.clone() {
                let at = self.claims[claim as usize].position;
                let state = &mut self.node_states[at as usize];
                if state.oversubscribed && !std::mem::replace(&mut state.is_due, true) {
                    nodes.push(at);
                }
            }
        }
        nodes.iter().for_each(|&at| self.node_states[at as usize].is_due = false);
    }

    /// Decides each node afresh.
    fn hold_contests(&mut self, Recount { nodes, changed, .. }: &mut Recount) {
        let (mut standing, mut entrants, mut won) = (Vec::new(), Vec::new(), Vec::new());
        let first_new_loser = self.losers.len();
        for at in nodes.drain(..) {
            let state = &self.node_states[at as usize];
            standing.clear();
            entrants.clear();
            for &index in &state.claims {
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
                Contest { capacity: self.capacity.row(state.node.index()), entrants: &entrants };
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
                self.touch(self.claims[claim as usize].position);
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
    fn false_winners(&mut self, recount: &mut Recount) -> Vec<Row> {
        let Recount { changed, nodes, faced, hopeless, weak } = recount;
        self.list_nodes(changed, nodes);
        changed.clear();
        for at in nodes.drain(..).map(|at| at as usize) {
            let claims =
                self.node_states[at].claims.iter().map(|&index| &self.claims[index as usize]);
            let known = changed.len();
            changed.extend(claims.filter(|it| !it.won && self.is_partial(it.row)).map(|it| it.row));
            if changed.len() > known {
                faced.resize_with(self.node_states.len(), Opposition::default);
                faced[at] = self.opposition(at);
            }
        }
        for row in changed.drain(..) {
            let (mut would_fit, mut is_weak) = (true, true);
            for index in self.entries[row.index()].claims.clone() {
                let claim = &self.claims[index as usize];
                if !claim.won {
                    let faced = &faced[claim.position as usize];
                    would_fit &= fits(self.demands.row(index as usize), &faced.room);
                    is_weak &= faced.weakest_partial.is_none_or(|rival| self.strength(row) < rival);
                }
            }
            self.entries[row.index()].is_weak = is_weak;
            if !would_fit {
                hopeless.push(row);
            } else if is_weak {
                weak.push(row);
            }
        }
        if hopeless.is_empty() {
            weak.retain(|&row| self.is_partial(row) && self.entries[row.index()].is_weak);
            return std::mem::take(weak);
        }
        std::mem::take(hopeless)
    }

    fn opposition(&self, at: usize) -> Opposition {
        let state = &self.node_states[at];
        let mut room = Amounts::from_slice(self.capacity.row(state.node.index()));
        let mut weakest_partial: Option<Strength> = None;
        for &index in &state.claims {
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
                    let at = self.claims[claim as usize].position as usize;
                    subtract(self.left.rows.row_mut(at), self.demands.row(claim as usize));
                }
                self.restore(row);
            }
        }
    }
}
