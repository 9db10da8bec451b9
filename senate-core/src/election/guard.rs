//! Partial enumeration, and the test that tells when greedy needs it.
//!
//! A seed is a few entrants that are seated first. Greedy then completes it with the others.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::{ballot::euclidean_norm, contest::Contest};
use crate::model::{Worth, fits};

/// 1−1/e, rounded up.
const GUARANTEE: f64 = 0.632_121;
/// `Election::Enumerate` tries every seed from this many of the largest votes.
const LARGEST: usize = 16;
/// Large votes within this factor of each other stand in for one another.
const CLASS_WIDTH: f64 = 1.03;

/// Positions among the entrants.
type Seed = SmallVec<[usize; 4]>;

/// A seed whose completion beats `greedy`. It looks for one only if greedy may miss the guarantee.
pub(super) fn seed_for_guarantee(contest: &Contest<'_>, greedy: Worth) -> Option<Seed> {
    if optimum_is_at_most(contest, greedy.to_f64() / GUARANTEE) {
        return None;
    }
    let large = large_votes(contest, &by_falling_vote(contest), greedy);
    let mut search = SeedSearch { contest, best_total: greedy, best_seed: None };
    search.extend(&mut Seed::new(), &large, 2);
    search.best_seed
}

/// The best seed of up to `depth` entrants, if its completion beats `greedy`.
pub(super) fn best_seed(contest: &Contest<'_>, greedy: Worth, depth: usize) -> Option<Seed> {
    let by_vote = by_falling_vote(contest);
    let mut search = SeedSearch { contest, best_total: greedy, best_seed: None };
    search.extend(&mut Seed::new(), &large_votes(contest, &by_vote, greedy), depth.min(2));
    search.extend(&mut Seed::new(), &by_vote[..by_vote.len().min(LARGEST)], depth);
    search.best_seed
}

/// The entrants that fit the empty node.
fn by_falling_vote(contest: &Contest<'_>) -> Vec<usize> {
    let mut entrants: Vec<usize> = (0..contest.entrants.len()).collect();
    entrants.retain(|&at| fits(contest.entrants[at].demand, contest.capacity));
    entrants.sort_by_key(|&at| Reverse(contest.entrants[at].worth));
    entrants
}

/// An entrant in a knapsack of one resource.
struct KnapsackItem {
    vote: f64,
    demand: f64,
}

impl KnapsackItem {
    fn density(&self) -> f64 {
        if self.demand > 0.0 { self.vote / self.demand } else { f64::MAX }
    }
}

/// Whether the fractional knapsack on some one resource proves that no set is worth over `limit`.
fn optimum_is_at_most(contest: &Contest<'_>, limit: f64) -> bool {
    let all_votes: f64 = contest.entrants.iter().map(|entrant| entrant.worth.to_f64()).sum();
    if all_votes <= limit {
        return true;
    }
    let mut items: SmallVec<[KnapsackItem; 32]> = SmallVec::new();
    for (resource, capacity) in contest.capacity.iter().enumerate() {
        items.clear();
        items.extend(contest.entrants.iter().map(|entrant| KnapsackItem {
            vote: entrant.worth.to_f64(),
            demand: entrant.demand[resource].0 as f64,
        }));
        if knapsack_is_at_most(&mut items, capacity.0 as f64, limit) {
            return true;
        }
    }
    false
}

fn knapsack_is_at_most(items: &mut [KnapsackItem], mut room: f64, limit: f64) -> bool {
    // By duality any price bounds the knapsack. This one usually settles it with no sort.
    let price = 0.5 * limit / room.max(1.0);
    let surplus: f64 = items.iter().map(|item| (item.vote - price * item.demand).max(0.0)).sum();
    if price * room + surplus <= limit {
        return true;
    }
    items.sort_by(|a, b| b.density().total_cmp(&a.density()));
    let mut bound = 0.0;
    for &KnapsackItem { vote, demand } in &*items {
        bound += if demand <= room { vote } else { vote * room / demand };
        room = (room - demand).max(0.0);
    }
    bound <= limit
}

/// The only entrants that need to be seeds, at most 76 of them.
///
/// The best set holds at most two votes above a third of its total. With those seeded, greedy
/// falls short by at most one smaller vote. Swapping each for the lightest of its class loses
/// under 3% more, which still leaves over 1−1/e.
fn large_votes(contest: &Contest<'_>, by_vote: &[usize], greedy: Worth) -> Vec<usize> {
    let vote = |at: usize| contest.entrants[at].worth.to_f64();
    let norm = |at: usize| euclidean_norm(contest.entrants[at].demand, contest.capacity);
    let Some(&largest) = by_vote.first() else { return Vec::new() };
    let threshold = greedy.to_f64().max(vote(largest)) / 3.0;
    let mut rest = &by_vote[..by_vote.partition_point(|&at| vote(at) > threshold)];
    let mut large = Vec::new();
    while let Some(&top) = rest.first() {
        let class_size = rest.partition_point(|&at| vote(at) * CLASS_WIDTH >= vote(top));
        let mut class = rest[..class_size].to_vec();
        class.sort_by(|&a, &b| norm(a).total_cmp(&norm(b)));
        large.extend(class.iter().take(2));
        rest = &rest[class_size..];
    }
    large
}

struct SeedSearch<'a> {
    contest: &'a Contest<'a>,
    best_total: Worth,
    best_seed: Option<Seed>,
}

impl SeedSearch<'_> {
    /// Tries `seed` with up to `depth` more entrants from `candidates`.
    fn extend(&mut self, seed: &mut Seed, candidates: &[usize], depth: usize) {
        if depth == 0 {
            return;
        }
        for (at, &entrant) in candidates.iter().enumerate() {
            seed.push(entrant);
            if let Some(total) = self.contest.complete(seed, |_| {}) {
                if total > self.best_total {
                    self.best_total = total;
                    self.best_seed = Some(seed.clone());
                }
                self.extend(seed, &candidates[at + 1..], depth - 1);
            }
            seed.pop();
        }
    }
}
