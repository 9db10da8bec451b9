//! Partial enumeration, and the test that tells when greedy needs it.

use smallvec::SmallVec;

use super::{
    Election, Method,
    contest::{Contest, Entrant},
    euclidean_norm,
};
use crate::model::{Worth, fits};

/// 1−1/e, rounded up.
const GUARANTEE: f64 = 0.632_121;
/// `Election::Enumerate` tries every seed from this many of the largest votes.
const LARGEST: usize = 16;
/// Large votes within this factor of each other stand in for one another.
const CLASS_WIDTH: f64 = 1.03;

type Seed = SmallVec<[usize; 4]>;

/// A seed whose greedy completion beats `greedy`, if the method looks for one and finds it.
pub(super) fn better_seed(contest: &Contest<'_>, method: Method, greedy: Worth) -> Option<Seed> {
    let guarded = method.election == Election::Guarded;
    if guarded && bound_is_within(contest, greedy.to_f64() / GUARANTEE) {
        return None;
    }
    let mut by_vote: Vec<usize> = (0..contest.entrants.len())
        .filter(|&at| fits(contest.entrants[at].demand, contest.capacity))
        .collect();
    by_vote.sort_by_key(|&at| std::cmp::Reverse(contest.entrants[at].worth));
    let mut best = Best { contest, total: greedy, seed: None };
    let depth = if guarded { 2 } else { usize::from(method.depth) };
    best.try_seeds(&large_votes(contest, &by_vote, greedy), depth.min(2), &mut Seed::new());
    if !guarded {
        best.try_seeds(&by_vote[..by_vote.len().min(LARGEST)], depth, &mut Seed::new());
    }
    best.seed
}

/// Whether, for some resource, the fractional knapsack on that resource is at most `limit`.
fn bound_is_within(contest: &Contest<'_>, limit: f64) -> bool {
    let worth = |entrant: &Entrant<'_>| entrant.worth.to_f64();
    if contest.entrants.iter().map(worth).sum::<f64>() <= limit {
        return true;
    }
    let mut items: SmallVec<[(f64, f64); 32]> = SmallVec::new();
    contest.capacity.iter().enumerate().any(|(resource, capacity)| {
        let mut room = capacity.0 as f64;
        items.clear();
        items.extend(contest.entrants.iter().map(|e| (worth(e), e.demand[resource].0 as f64)));
        // By duality any price bounds the knapsack. This one usually settles it with no sort.
        let price = 0.5 * limit / room.max(1.0);
        if price * room + items.iter().map(|(v, d)| (v - price * d).max(0.0)).sum::<f64>() <= limit
        {
            return true;
        }
        let density =
            |&(vote, demand): &(f64, f64)| if demand > 0.0 { vote / demand } else { f64::MAX };
        items.sort_by(|a, b| density(b).total_cmp(&density(a)));
        let mut bound = 0.0;
        for &(vote, demand) in &items {
            bound += if demand <= room { vote } else { vote * room / demand };
            room = (room - demand).max(0.0);
        }
        bound <= limit
    })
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
    let mut seeds = Vec::new();
    while let Some(&top) = rest.first() {
        let (class, smaller) =
            rest.split_at(rest.partition_point(|&at| vote(at) * CLASS_WIDTH >= vote(top)));
        let mut class = class.to_vec();
        class.sort_by(|&a, &b| norm(a).total_cmp(&norm(b)));
        seeds.extend(class.iter().take(2));
        rest = smaller;
    }
    seeds
}

struct Best<'a> {
    contest: &'a Contest<'a>,
    total: Worth,
    seed: Option<Seed>,
}

impl Best<'_> {
    /// Tries `seed` with up to `depth` more entrants from `pool`.
    fn try_seeds(&mut self, pool: &[usize], depth: usize, seed: &mut Seed) {
        if depth == 0 {
            return;
        }
        for (at, &entrant) in pool.iter().enumerate() {
            seed.push(entrant);
            if let Some(total) = self.contest.complete(seed, |_| {}) {
                if total > self.total {
                    (self.total, self.seed) = (total, Some(seed.clone()));
                }
                self.try_seeds(&pool[at + 1..], depth - 1, seed);
            }
            seed.pop();
        }
    }
}
