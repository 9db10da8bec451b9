//! The election across nodes, which strikes false winners (section VI-A).
//!
//! A partial winner has won some of its nodes and lost others. It holds room that it cannot use,
//! so each recount strikes some partial winners and decides their nodes again.

use std::cmp::Reverse;

use super::{
    ballot::Row,
    claims::Claims,
    contest::{Contest, Entrant},
    custom_rule::{CustomRule, RuleFault},
    rule::Method,
};
use crate::model::{Amounts, Scope, Worth, fits, subtract};

/// Total utility first. Of two equals, the lower row is the stronger.
type Strength = (Worth, Reverse<Row>);

/// What a partial winner faces on a node that it lost.
#[derive(Default)]
struct Opposition {
    /// The room there would be if all partial winners left.
    room: Amounts,
    weakest_partial: Option<Strength>,
}

/// One election's work. Nodes are given by their position among the claims. A recount looks only at
/// those where something has changed since the last.
struct Recount<'a> {
    claims: &'a mut Claims,
    method: Method,
    custom_rule: Option<&'a CustomRule>,
    scope: &'a Scope,
    /// Rows that have won or lost a node, or were struck, since they were last judged.
    changed: Vec<Row>,
    due_nodes: Vec<u32>,
    /// By node.
    opposition: Vec<Opposition>,
    /// All that are weak, and some that were.
    weak: Vec<Row>,
}

/// Elects on the oversubscribed nodes, and recounts until no partial winner is left. Returns the
/// number of recounts. Each strikes a ballot for good, so they end under any rule.
pub(super) fn elect(
    claims: &mut Claims,
    method: Method,
    custom_rule: Option<&CustomRule>,
    scope: &Scope,
) -> Result<u32, RuleFault> {
    claims.forget_losses();
    let mut recount = Recount {
        due_nodes: claims.rank_contested(),
        claims,
        method,
        custom_rule,
        scope,
        changed: Vec::new(),
        opposition: Vec::new(),
        weak: Vec::new(),
    };
    let mut recounts = 0;
    loop {
        recount.hold_contests()?;
        let false_winners = recount.false_winners();
        if false_winners.is_empty() {
            break;
        }
        tracing::trace!(struck = false_winners.len(), "recount");
        recount.strike(false_winners);
        recounts += 1;
    }
    claims.refresh();
    seat_struck(claims);
    claims.refresh();
    Ok(recounts)
}

fn is_partial(claims: &Claims, row: Row) -> bool {
    let voter = &claims.voters[row.index()];
    !voter.struck && voter.lacking > 0 && (voter.lacking as usize) < voter.claims.len()
}

fn strength(claims: &Claims, row: Row) -> Strength {
    (claims.voters[row.index()].total, Reverse(row))
}

impl Recount<'_> {
    /// Decides each node that is due afresh.
    fn hold_contests(&mut self) -> Result<(), RuleFault> {
        let claims = &mut *self.claims;
        let first_new_loser = claims.losers.len();
        let mut standing = Vec::new();
        let mut entrants = Vec::new();
        let mut won = Vec::new();
        // The results are recorded afterwards, since the entrants borrow from the claims.
        let mut reversed = Vec::new();
        for position in self.due_nodes.drain(..) {
            let node = &claims.nodes[position as usize];
            standing.clear();
            entrants.clear();
            for &index in &node.claims {
                let claim = &claims.all[index as usize];
                if !claims.voters[claim.row.index()].struck {
                    standing.push(index as usize);
                    let demand = claims.demands.row(index as usize);
                    entrants.push(Entrant { worth: claim.worth, demand });
                }
            }
            let capacity = claims.capacity.row(node.id.index());
            let contest =
                Contest { capacity, entrants: &entrants, enumeration_depth: self.method.depth };
            match self.custom_rule {
                Some(rule) => rule.decide(self.scope.global(node.id), &contest, &mut won)?,
                None => self.method.election.decide(&contest, &mut won),
            }
            for (&claim, &won) in standing.iter().zip(&won) {
                if claims.all[claim].won != won {
                    reversed.push(claim);
                }
            }
        }
        for claim in reversed {
            claims.reverse_result(claim);
            self.changed.push(claims.all[claim].row);
        }
        for loser in first_new_loser..claims.losers.len() {
            for claim in claims.of(claims.losers[loser]) {
                claims.mark_stale(claims.all[claim].position);
            }
        }
        Ok(())
    }

    fn strike(&mut self, rows: Vec<Row>) {
        for row in &rows {
            self.claims.voters[row.index()].struck = true;
        }
        self.changed = rows;
        self.list_nodes_of_changed();
    }

    /// Makes each oversubscribed node of the changed rows due, once.
    fn list_nodes_of_changed(&mut self) {
        for &row in &self.changed {
            for claim in self.claims.of(row) {
                let position = self.claims.all[claim].position;
                let node = &mut self.claims.nodes[position as usize];
                if node.is_oversubscribed && !node.is_due {
                    node.is_due = true;
                    self.due_nodes.push(position);
                }
            }
        }
        for &position in &self.due_nodes {
            self.claims.nodes[position as usize].is_due = false;
        }
    }

    /// The partial winners to strike. The hopeless go first: they would not fit even if all partial
    /// winners left. If there are none, those go who are weaker than all their rivals.
    fn false_winners(&mut self) -> Vec<Row> {
        self.list_partial_winners_to_judge();
        let claims = &mut *self.claims;
        let mut hopeless = Vec::new();
        for row in self.changed.drain(..) {
            let mut would_fit = true;
            let mut is_weak = true;
            for index in claims.of(row) {
                let claim = &claims.all[index];
                if !claim.won {
                    let Opposition { room, weakest_partial } =
                        &self.opposition[claim.position as usize];
                    would_fit &= fits(claims.demands.row(index), room);
                    is_weak &= weakest_partial.is_none_or(|rival| strength(claims, row) < rival);
                }
            }
            claims.voters[row.index()].is_weak = is_weak;
            if !would_fit {
                hopeless.push(row);
            } else if is_weak {
                self.weak.push(row);
            }
        }
        if !hopeless.is_empty() {
            return hopeless;
        }
        self.weak.retain(|&row| is_partial(claims, row) && claims.voters[row.index()].is_weak);
        std::mem::take(&mut self.weak)
    }

    /// Replaces the changed rows by the partial winners that have lost one of their nodes, and works
    /// out the opposition there.
    fn list_partial_winners_to_judge(&mut self) {
        self.list_nodes_of_changed();
        self.changed.clear();
        let claims = &*self.claims;
        for position in self.due_nodes.drain(..) {
            let position = position as usize;
            let listed_before = self.changed.len();
            for &claim in &claims.nodes[position].claims {
                let claim = &claims.all[claim as usize];
                if !claim.won && is_partial(claims, claim.row) {
                    self.changed.push(claim.row);
                }
            }
            if self.changed.len() > listed_before {
                self.opposition.resize_with(claims.nodes.len(), Opposition::default);
                self.opposition[position] = opposition_on(claims, position);
            }
        }
    }
}

fn opposition_on(claims: &Claims, position: usize) -> Opposition {
    let node = &claims.nodes[position];
    let mut room = Amounts::from_slice(claims.capacity.row(node.id.index()));
    let mut weakest_partial: Option<Strength> = None;
    for &index in &node.claims {
        let claim = &claims.all[index as usize];
        if !claim.won {
            continue;
        }
        if is_partial(claims, claim.row) {
            let strength = strength(claims, claim.row);
            if weakest_partial.is_none_or(|weakest| strength < weakest) {
                weakest_partial = Some(strength);
            }
        } else if !claims.voters[claim.row.index()].struck {
            subtract(&mut room, claims.demands.row(index as usize));
        }
    }
    Opposition { room, weakest_partial }
}

/// Seats the struck ballots that fit what the winners leave, strongest first.
fn seat_struck(claims: &mut Claims) {
    let mut struck = claims.losers.clone();
    struck.retain(|&row| claims.voters[row.index()].struck && fits_what_is_left(claims, row));
    struck.sort_unstable_by_key(|&row| Reverse(strength(claims, row)));
    for row in struck {
        if !fits_what_is_left(claims, row) {
            continue;
        }
        for claim in claims.of(row) {
            let left = claims.left.rows.row_mut(claims.all[claim].position as usize);
            subtract(left, claims.demands.row(claim));
        }
        claims.make_winner(row);
    }
}

fn fits_what_is_left(claims: &Claims, row: Row) -> bool {
    claims.of(row).all(|claim| {
        let left = claims.left.rows.row(claims.all[claim].position as usize);
        fits(claims.demands.row(claim), left)
    })
}
