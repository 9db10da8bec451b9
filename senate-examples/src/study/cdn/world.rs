//! Users who move and ask for content, and the LRU caches that serve them.

use std::f64::consts::{PI, TAU};

use lru::LruCache;
use senate_actors::{Random, import::Position};

pub const CONTENTS: usize = 5_000;
/// The contents that one user cares about.
pub const LIKED_CONTENTS: usize = 30;
pub const ZIPF: f64 = 0.8;
/// The least requests that a user makes in a step; the most is ten times that.
pub const FEWEST_REQUESTS: f64 = 20.0;

#[derive(Clone, Copy)]
pub struct Location {
    x: f64,
    y: f64,
}

impl Location {
    fn distance(self, other: Self) -> f64 {
        (self.x - other.x).hypot(self.y - other.y)
    }

    /// The place that is `share` of the way to `goal`.
    fn towards(self, goal: Self, share: f64) -> Self {
        Self { x: self.x + share * (goal.x - self.x), y: self.y + share * (goal.y - self.y) }
    }
}

/// Draws ranks with probability proportional to `rank^-ZIPF`.
struct Zipf {
    running_totals: Vec<f64>,
}

impl Zipf {
    fn new(ranks: usize) -> Self {
        let mut running_totals = Vec::new();
        let mut total = 0.0;
        for rank in 1..=ranks {
            total += (rank as f64).powf(-ZIPF);
            running_totals.push(total);
        }
        Self { running_totals }
    }

    fn draw(&self, random: &mut Random) -> usize {
        let drawn = random.unit() * self.running_totals[self.running_totals.len() - 1];
        self.running_totals.partition_point(|&total| total < drawn)
    }
}

struct User {
    home: Location,
    /// How far towards the hot spot the user goes, at the height of the event.
    eagerness: f64,
    requests: usize,
    liked: Vec<usize>,
}

pub struct CdnWorld {
    sites: Vec<Location>,
    users: Vec<User>,
    caches: Vec<LruCache<usize, ()>>,
    favourite: Zipf,
    random: Random,
}

/// What each node saw in one step.
pub struct StepLoad {
    pub users: Vec<f64>,
    pub requests: Vec<f64>,
    pub misses: Vec<f64>,
}

/// The map of the study: edge nodes, and where each user lives.
#[derive(Clone)]
pub struct CdnMap {
    pub sites: Vec<Location>,
    pub homes: Vec<Location>,
}

impl CdnMap {
    /// Without sites, the nodes stand among the users, or else in a circle. Without users, `population`
    /// of them live evenly at the nodes.
    pub fn new(
        sites: Option<&[Position]>,
        users: Option<&[Position]>,
        nodes: usize,
        population: usize,
    ) -> Self {
        // A flat map is near enough, over a city or a country.
        let east_west_scale = sites.or(users).map_or(1.0, |all| all[0].latitude.to_radians().cos());
        let flatten = |positions: &[Position]| -> Vec<Location> {
            let on_map =
                |at: &Position| Location { x: at.longitude * east_west_scale, y: at.latitude };
            positions.iter().map(on_map).collect()
        };
        let sites = match sites.or(users) {
            Some(candidates) => spread_out(&flatten(candidates), nodes),
            None => circle(nodes),
        };
        let homes = match users {
            Some(users) => flatten(users),
            None => sites.iter().copied().cycle().take(population).collect(),
        };
        Self { sites, homes }
    }
}

fn circle(count: usize) -> Vec<Location> {
    let mut locations = Vec::new();
    for index in 0..count {
        let (x, y) = (TAU * index as f64 / count as f64).sin_cos();
        locations.push(Location { x, y });
    }
    locations
}

/// Up to `count` distinct candidates, each the farthest from those before it.
fn spread_out(candidates: &[Location], count: usize) -> Vec<Location> {
    let mut chosen = Vec::new();
    // Each candidate's distance from the nearest that is chosen.
    let mut gaps = vec![f64::INFINITY; candidates.len()];
    while chosen.len() < count {
        let mut farthest = None;
        let mut widest_gap = 0.0;
        for (&candidate, &gap) in candidates.iter().zip(&gaps) {
            if gap > widest_gap {
                farthest = Some(candidate);
                widest_gap = gap;
            }
        }
        let Some(farthest) = farthest else { break };
        chosen.push(farthest);
        for (gap, candidate) in gaps.iter_mut().zip(candidates) {
            *gap = gap.min(candidate.distance(farthest));
        }
    }
    chosen
}

impl CdnWorld {
    pub fn new(map: &CdnMap, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let popularity = Zipf::new(CONTENTS);
        let mut users = Vec::new();
        for &home in &map.homes {
            let eagerness = 0.7 + 0.3 * random.unit();
            let requests = (FEWEST_REQUESTS * 10_f64.powf(random.unit())) as usize;
            let mut liked = Vec::new();
            for _ in 0..LIKED_CONTENTS {
                liked.push(popularity.draw(&mut random));
            }
            users.push(User { home, eagerness, requests, liked });
        }
        let caches = map.sites.iter().map(|_| LruCache::unbounded()).collect();
        Self {
            sites: map.sites.clone(),
            users,
            caches,
            favourite: Zipf::new(LIKED_CONTENTS),
            random,
        }
    }

    fn nearest_node(&self, here: Location) -> usize {
        let distance = |node: usize| here.distance(self.sites[node]);
        (0..self.sites.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }

    /// Plays one step. As `progress` goes from 0 to 1, users gather at the first node and go home
    /// again. `room` is how many contents each node can keep.
    pub fn step(&mut self, progress: f64, room: &[usize]) -> StepLoad {
        let zeros = vec![0.0; self.sites.len()];
        let mut load = StepLoad { users: zeros.clone(), requests: zeros.clone(), misses: zeros };
        let pull = (PI * progress).sin().powi(2);
        let mut requests = Vec::new();
        for user in &self.users {
            let node = self.nearest_node(user.home.towards(self.sites[0], pull * user.eagerness));
            load.users[node] += 1.0;
            for _ in 0..user.requests {
                let content = user.liked[self.favourite.draw(&mut self.random)];
                requests.push((node, content));
            }
        }
        self.random.shuffle(&mut requests);
        for (node, content) in requests {
            let cache = &mut self.caches[node];
            while cache.len() > room[node] {
                cache.pop_lru();
            }
            load.requests[node] += 1.0;
            let was_cached = cache.put(content, ()).is_some();
            if !was_cached {
                load.misses[node] += 1.0;
            }
        }
        load
    }
}

/// The Gini index is 0 when all counts are equal, and near 1 when one has everything.
pub fn gini(counts: &[f64]) -> f64 {
    let mut differences = 0.0;
    for a in counts {
        for b in counts {
            differences += (a - b).abs();
        }
    }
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
        let mut world = CdnWorld::new(&CdnMap::new(None, None, 2, 20), 1);
        world.step(0.0, &[0, CONTENTS]);
        let load = world.step(0.0, &[0, CONTENTS]);
        assert_eq!(load.misses[0], load.requests[0]);
        assert!(load.misses[1] < 0.1 * load.requests[1]);
    }
}
