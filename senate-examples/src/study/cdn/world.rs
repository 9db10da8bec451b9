//! Users who move and ask for content, and the LRU caches that serve them.

use std::f64::consts::{PI, TAU};

use lru::LruCache;
use senate_actors::Random;

use crate::positions::Position;

pub const CONTENTS: usize = 5_000;
/// The contents that one user cares about.
pub const TASTE: usize = 30;
pub const ZIPF: f64 = 0.8;
/// The least requests that a user makes in a step; the most is ten times that.
pub const QUIETEST: f64 = 20.0;

type Point = (f64, f64);

fn distance(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// Draws ranks with probability proportional to `rank^-ZIPF`.
struct Zipf(Vec<f64>);

impl Zipf {
    fn new(ranks: usize) -> Self {
        let running_total = |sum: &mut f64, rank: usize| {
            *sum += (rank as f64).powf(-ZIPF);
            Some(*sum)
        };
        Self((1..=ranks).scan(0.0, running_total).collect())
    }

    fn draw(&self, random: &mut Random) -> usize {
        let at = random.unit() * self.0[self.0.len() - 1];
        self.0.partition_point(|&sum| sum < at)
    }
}

struct User {
    home: Point,
    /// How far towards the hot spot the user goes, at the height of the event.
    eagerness: f64,
    requests: usize,
    taste: Vec<usize>,
}

pub struct World {
    sites: Vec<Point>,
    users: Vec<User>,
    caches: Vec<LruCache<usize, ()>>,
    favourite: Zipf,
    random: Random,
}

/// What each node saw in one step.
pub struct Load {
    pub users: Vec<f64>,
    pub requests: Vec<f64>,
    pub misses: Vec<f64>,
}

/// The map of the study: edge nodes, and where each user lives.
#[derive(Clone)]
pub struct Map {
    pub sites: Vec<Point>,
    pub homes: Vec<Point>,
}

impl Map {
    /// Without sites, nodes stand in a circle or among the users. Without users, they live
    /// evenly at the nodes.
    pub fn new(
        sites: Option<&[Position]>,
        users: Option<&[Position]>,
        nodes: usize,
        population: usize,
    ) -> Self {
        // Near enough flat, over a city or a country.
        let squeeze = sites.or(users).map_or(1.0, |all| all[0].latitude.to_radians().cos());
        let flatten = |all: &[Position]| {
            all.iter().map(|at| (at.longitude * squeeze, at.latitude)).collect::<Vec<_>>()
        };
        let sites = match sites.or(users) {
            Some(candidates) => spread_out(&flatten(candidates), nodes),
            None => (0..nodes).map(|node| (TAU * node as f64 / nodes as f64).sin_cos()).collect(),
        };
        let homes =
            users.map_or_else(|| sites.iter().copied().cycle().take(population).collect(), flatten);
        Self { sites, homes }
    }
}

/// Up to `count` points, each the farthest from those before it.
fn spread_out(candidates: &[Point], count: usize) -> Vec<Point> {
    let (mut chosen, mut gaps) = (Vec::new(), vec![f64::INFINITY; candidates.len()]);
    while let Some(next) = (0..gaps.len())
        .rev()
        .filter(|&at| gaps[at] > 0.0)
        .max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]))
        && chosen.len() < count
    {
        chosen.push(candidates[next]);
        gaps.iter_mut()
            .zip(candidates)
            .for_each(|(gap, &point)| *gap = gap.min(distance(point, candidates[next])));
    }
    chosen
}

impl World {
    pub fn new(map: &Map, seed: u64) -> Self {
        let (mut random, popularity) = (Random::new(seed), Zipf::new(CONTENTS));
        let user = |&home: &Point| User {
            home,
            eagerness: 0.7 + 0.3 * random.unit(),
            requests: (QUIETEST * 10_f64.powf(random.unit())) as usize,
            taste: (0..TASTE).map(|_| popularity.draw(&mut random)).collect(),
        };
        let users = map.homes.iter().map(user).collect();
        let caches = map.sites.iter().map(|_| LruCache::unbounded()).collect();
        Self { sites: map.sites.clone(), users, caches, favourite: Zipf::new(TASTE), random }
    }

    /// Plays one step. As `progress` goes from 0 to 1, users gather at the first node and go home
    /// again. `room` is how many contents each node can keep.
    pub fn step(&mut self, progress: f64, room: &[usize]) -> Load {
        let zeros = vec![0.0; self.sites.len()];
        let mut load = Load { users: zeros.clone(), requests: zeros.clone(), misses: zeros };
        let (pull, hot_spot, mut requests) =
            ((PI * progress).sin().powi(2), self.sites[0], Vec::new());
        for user in &self.users {
            let towards = |home: f64, spot: f64| home + pull * user.eagerness * (spot - home);
            let here = (towards(user.home.0, hot_spot.0), towards(user.home.1, hot_spot.1));
            let gap = |node: &usize| distance(here, self.sites[*node]);
            let node = (0..self.sites.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
            load.users[node] += 1.0;
            requests.extend(
                (0..user.requests)
                    .map(|_| (node, user.taste[self.favourite.draw(&mut self.random)])),
            );
        }
        self.random.shuffle(&mut requests);
        for (node, content) in requests {
            let cache = &mut self.caches[node];
            while cache.len() > room[node] {
                cache.pop_lru();
            }
            load.requests[node] += 1.0;
            load.misses[node] += f64::from(cache.put(content, ()).is_none());
        }
        load
    }
}

/// 0 when all are equal, and near 1 when one has everything.
pub fn gini(counts: &[f64]) -> f64 {
    let differences: f64 =
        counts.iter().flat_map(|a| counts.iter().map(move |b| (a - b).abs())).sum();
    differences / (2.0 * counts.len() as f64 * counts.iter().sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gini_spans_equal_to_concentrated() {
        assert_eq!(gini(&[5.0; 4]), 0.0);
        assert_eq!(gini(&[8.0, 0.0, 0.0, 0.0]), 0.75);
    }

    #[test]
    fn a_node_misses_everything_without_a_cache_and_little_with_a_large_one() {
        let mut world = World::new(&Map::new(None, None, 2, 20), 1);
        world.step(0.0, &[0, CONTENTS]);
        let load = world.step(0.0, &[0, CONTENTS]);
        assert_eq!(load.misses[0], load.requests[0]);
        assert!(load.misses[1] < 0.1 * load.requests[1]);
    }
}
