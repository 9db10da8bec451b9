//! How much memory a run will need, so that one which cannot fit is refused before it starts.
//!
//! The figures are in bytes, and are fitted to the peaks of the built-in families. Tenants' own code
//! is not counted.

use super::setup::Setup;
use crate::{
    model::{ScenarioError, ScenarioErrorKind::OverLimit, bytes_in_units},
    protocol::sitting::{Pace, TallyMode},
    scenario::ChangeKind,
};

/// A run that needs less is not worth a look at the limits.
const SMALL_RUN: f64 = (32 << 20) as f64;
/// A thread's stack, and the heap that the allocator may set aside for it. Little of either is ever
/// touched.
const STACK: f64 = (2 << 20) as f64;
const THREAD_HEAP: f64 = (64 << 20) as f64;
/// glibc's allocator has no more heaps than this for each core.
const HEAPS: usize = 16;
/// A flow counts as this many services: the links that it may take.
const LINKS_OF_A_FLOW: usize = 3;

/// Bytes that a run may take, and what says so.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub bytes: u64,
    pub source: &'static str,
    /// Whether memory counts once it is set aside, and not once it is touched.
    pub is_address_space: bool,
}

impl Allowance {
    /// What the threads take of it before they do any work.
    fn overhead(&self, threads: usize) -> f64 {
        if self.is_address_space { set_aside_for(threads) } else { 0.0 }
    }

    fn room(&self, threads: usize) -> f64 {
        self.bytes as f64 - self.overhead(threads)
    }
}

fn set_aside_for(threads: usize) -> f64 {
    threads as f64 * STACK + (threads.min(HEAPS) - 1) as f64 * THREAD_HEAP
}

/// What each bidder holds for itself during a sitting.
#[derive(Clone, Copy, PartialEq)]
enum OwnCopy {
    Nothing,
    Tally,
    EagerView,
}

/// All that the estimate depends on.
#[derive(Clone, Copy)]
struct MemoryEstimate {
    members: f64,
    /// The members of the largest sitting.
    bidders: f64,
    /// The mean number of services in a bundle.
    services: f64,
    nodes: f64,
    resources: f64,
    /// The mean number of a member's neighbours in the overlay.
    neighbours: f64,
    own_copy: OwnCopy,
    has_wire: bool,
}

impl MemoryEstimate {
    fn of(setup: &Setup) -> Self {
        let scenario = &setup.scenario;
        let mut largest_batch: &[_] = &[];
        for change in scenario.timeline.iter() {
            if let ChangeKind::Submit(batch) = &change.kind
                && batch.len() >= largest_batch.len()
            {
                largest_batch = batch;
            }
        }
        let mut services = 0;
        for plan in scenario.plans.iter() {
            let flows = plan.traffic.as_ref().map_or(0, |traffic| traffic.flows.len());
            services += plan.bundle.len() + LINKS_OF_A_FLOW * flows;
        }
        for (_, tenant) in largest_batch {
            services += tenant.bundle.len();
        }
        let founders = scenario.plans.len();
        let members = (founders + largest_batch.len()).max(1) as f64;
        let own_copy = match (setup.procedure.pace, setup.procedure.tally) {
            (Pace::Eager, _) => OwnCopy::EagerView,
            (Pace::Lockstep, TallyMode::Each) => OwnCopy::Tally,
            (Pace::Lockstep, TallyMode::Shared) => OwnCopy::Nothing,
        };
        Self {
            members,
            bidders: founders.max(largest_batch.len()) as f64,
            services: services as f64 / members,
            nodes: setup.node_count() as f64,
            resources: scenario.catalog.width() as f64,
            neighbours: 2.0 * scenario.links().count() as f64 / members,
            own_copy,
            has_wire: setup.has_wire(),
        }
    }

    fn bytes(self) -> f64 {
        let Self { members, bidders, services, nodes, resources, neighbours, .. } = self;
        let vote = 48.0 + 8.0 * resources;
        let amounts = nodes * resources;
        let voted_on = nodes.min(bidders * services);
        let shared = members * (3_900.0 + 200.0 * services) + nodes * 1_000.0 + amounts * 150.0;
        let mut for_each_bidder = match self.own_copy {
            OwnCopy::Nothing => 0.0,
            OwnCopy::Tally => {
                bidders * (330.0 + services * vote) + voted_on * 100.0 + amounts * 100.0
            }
            OwnCopy::EagerView => {
                bidders * 78.0
                    + 12.0 * neighbours * neighbours
                    + voted_on * (64.0 + 16.0 * resources)
                    + 4.0 * nodes
            }
        };
        if self.has_wire {
            let ballot = 300.0 + (services - 3.0).max(0.0) * vote;
            let copies = if self.own_copy == OwnCopy::Nothing { 1.0 } else { 1.2 };
            for_each_bidder += copies * bidders * (ballot + 380.0) + 8.0 * amounts;
        }
        shared + bidders * for_each_bidder
    }

    /// How many of the members would fit in `room`, found by bisection.
    fn members_that_fit(self, room: f64) -> u64 {
        let mut share = 0.0;
        for halvings in 1..=40 {
            let more = share + 0.5_f64.powi(halvings);
            let part = Self { members: self.members * more, bidders: self.bidders * more, ..self };
            if part.bytes() <= room {
                share = more;
            }
        }
        (self.members * share) as u64
    }

    /// Says what would fit the allowance.
    fn remedies(self, allowance: &Allowance, threads: usize) -> String {
        let room = allowance.room(threads);
        let mut remedies = Vec::new();
        let members = self.members_that_fit(room);
        if members > 0 {
            remedies.push(format!("about {} orchestrators", round_down_to_two_digits(members)));
        }
        let leanest = Self { own_copy: OwnCopy::Nothing, has_wire: false, ..self }.bytes();
        if leanest <= room {
            let need = bytes_in_units(leanest);
            remedies
                .push(format!("all of them in lockstep with a shared tally and no wire ({need})"));
        }
        if threads > 1 && self.bytes() + STACK <= allowance.bytes as f64 {
            remedies.push("fewer threads".into());
        }
        if remedies.is_empty() { "nothing".into() } else { remedies.join(", or ") }
    }
}

impl Setup {
    /// It calls `allowances` only if the settings have no limit, and the run is not small.
    pub fn check_memory(&self, allowances: fn() -> Vec<Allowance>) -> Result<(), ScenarioError> {
        let estimate = MemoryEstimate::of(self);
        let need = estimate.bytes();
        let threads = self.threads();
        let allowances = match self.settings.memory_limit {
            Some(bytes) => {
                vec![Allowance {
                    bytes,
                    source: "the memory limit allows",
                    is_address_space: false,
                }]
            }
            None if need + set_aside_for(threads) < SMALL_RUN => return Ok(()),
            None => allowances(),
        };
        match allowances.iter().min_by(|a, b| a.room(threads).total_cmp(&b.room(threads))) {
            Some(tightest) if need > tightest.room(threads) => Err(ScenarioError::of_kind(
                OverLimit,
                format!(
                    "this run needs about {} of memory, and {} {}. What would fit: {}. To run it anyway, \
                 raise the memory limit (--memory-limit none)",
                    bytes_in_units(need + tightest.overhead(threads)),
                    tightest.source,
                    bytes_in_units(tightest.bytes as f64),
                    estimate.remedies(tightest, threads),
                ),
            )),
            _ => Ok(()),
        }
    }
}

fn round_down_to_two_digits(count: u64) -> u64 {
    count - count % 10_u64.pow(count.ilog10().saturating_sub(1))
}
