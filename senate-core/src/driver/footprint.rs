//! How much memory a run will need, so that one which cannot fit is refused before it starts.
//!
//! The figures are in bytes, and are fitted to the peaks of the built-in families. Tenants' own code
//! is not counted.

use super::setup::Setup;
use crate::{
    model::{ScenarioError, ScenarioErrorKind::OverLimit, bytes_in_units},
    protocol::sitting::{Pace, TallyMode},
    scenario::{ChangeKind, Scenario, Tenant},
};

/// A run that needs less is not worth a look at the limits.
const SMALL_RUN: f64 = (32 << 20) as f64;
/// A thread's stack, and the heap that the allocator may set aside for it. Little of either is ever
/// touched.
const STACK: f64 = (2 << 20) as f64;
const THREAD_HEAP: f64 = (64 << 20) as f64;
/// glibc's allocator has no more heaps than this for each core.
const HEAPS: usize = 16;
/// An orchestrator with its mailbox, and its entries in the scenario, the journal and the clerk's tables.
const MEMBER: f64 = 2_400.0;
/// What it takes besides while it sits: its options, its ballots and its share of the roll.
const BIDDER: f64 = 1_500.0;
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
    /// The members of the largest batch.
    bidders: f64,
    /// The most members and nodes of one sitting.
    roster: f64,
    territory: f64,
    /// The most committees that sit at once.
    lanes: f64,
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
    /// As if each batch sat whole.
    fn of(setup: &Setup) -> Self {
        let scenario = &setup.scenario;
        let largest_batch = largest_batch(scenario);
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
        let bidders = founders.max(largest_batch.len()) as f64;
        Self {
            members,
            bidders,
            roster: bidders,
            territory: setup.node_count() as f64,
            lanes: 1.0,
            services: services as f64 / members,
            nodes: setup.node_count() as f64,
            resources: scenario.catalog.width() as f64,
            neighbours: 2.0 * scenario.links().count() as f64 / members,
            own_copy,
            has_wire: setup.has_wire(),
        }
    }

    /// With the founders' committees as they are foreseen. A later batch, or the part of a host, is taken
    /// to divide evenly.
    fn divided(self, setup: &Setup) -> Self {
        let Some(size) = setup.committee_size() else { return self };
        let committees = setup.first_committees();
        let founders = committees.iter().map(|committee| committee.tenants.len()).max();
        let mut founders = founders.unwrap_or(setup.scenario.plans.len());
        let mut lanes = setup.lanes();
        if setup.is_hosted {
            founders = founders.min(size);
            lanes = usize::MAX;
        }
        let roster = founders.max(largest_batch(&setup.scenario).len().min(size)) as f64;
        let even_share = self.nodes * roster / self.bidders.max(1.0);
        let most_rows = committees.iter().map(|committee| committee.rows.len()).max();
        let territory = even_share.max(most_rows.unwrap_or(0) as f64);
        Self { roster, territory, lanes: lanes as f64, ..self }
    }

    fn bytes(self) -> f64 {
        let Self { members, services, nodes, resources, .. } = self;
        let roster = self.roster.min(self.bidders);
        let sitting_at_once = self.bidders.min(self.lanes * roster);
        let at_rest = members * (MEMBER + 100.0 * services) + nodes * (1_000.0 + 150.0 * resources);
        at_rest + sitting_at_once * (BIDDER + 100.0 * services + self.copies_of_one(roster))
    }

    /// What one member of a sitting holds of all the others' ballots.
    fn copies_of_one(self, roster: f64) -> f64 {
        let Self { services, territory, resources, neighbours, .. } = self;
        let vote = 48.0 + 8.0 * resources;
        let amounts = territory * resources;
        let voted_on = territory.min(roster * services);
        let mut bytes = match self.own_copy {
            OwnCopy::Nothing => 0.0,
            OwnCopy::Tally => {
                roster * (330.0 + services * vote) + voted_on * 100.0 + amounts * 100.0
            }
            OwnCopy::EagerView => {
                roster * 78.0
                    + 12.0 * neighbours * neighbours
                    + voted_on * (64.0 + 16.0 * resources)
                    + 4.0 * territory
            }
        };
        if self.has_wire {
            let ballot = 300.0 + (services - 3.0).max(0.0) * vote;
            let copies = if self.own_copy == OwnCopy::Nothing { 1.0 } else { 1.2 };
            bytes += copies * roster * (ballot + 380.0) + 8.0 * amounts;
        }
        bytes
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

    /// A smaller size of committee that would fit in `room`, if the scenario divides that finely.
    fn committee_that_fits(self, setup: &Setup, room: f64) -> Option<usize> {
        let mut smaller = setup.clone();
        for size in [2_000, 1_000, 500, 200, 100] {
            let share = size as f64 / self.roster;
            let lanes = setup.lanes() as f64;
            let at_best =
                Self { roster: size as f64, territory: self.territory * share, lanes, ..self };
            if share >= 1.0 || at_best.bytes() > room {
                continue;
            }
            smaller.settings.committee = Some(Some(size));
            if self.divided(&smaller).bytes() <= room {
                return Some(size);
            }
        }
        None
    }

    /// Says what would fit the allowance.
    fn remedies(self, setup: &Setup, allowance: &Allowance) -> String {
        let threads = setup.threads();
        let room = allowance.room(threads);
        let mut remedies = Vec::new();
        let members = self.members_that_fit(room);
        if members > 0 {
            remedies.push(format!("about {} orchestrators", round_down_to_two_digits(members)));
        }
        if let Some(size) = self.committee_that_fits(setup, room) {
            remedies.push(format!("committees of {size} (--committee {size})"));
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
        let whole = MemoryEstimate::of(self);
        let threads = self.threads();
        let allowances = match self.settings.memory_limit {
            Some(bytes) => {
                vec![Allowance {
                    bytes,
                    source: "the memory limit allows",
                    is_address_space: false,
                }]
            }
            None if whole.bytes() + set_aside_for(threads) < SMALL_RUN => return Ok(()),
            None => allowances(),
        };
        let tightest = allowances.iter().min_by(|a, b| a.room(threads).total_cmp(&b.room(threads)));
        let Some(tightest) = tightest else { return Ok(()) };
        // Foreseeing the committees takes time, and they only lower the need.
        if whole.bytes() <= tightest.room(threads) {
            return Ok(());
        }
        let estimate = whole.divided(self);
        if estimate.bytes() <= tightest.room(threads) {
            return Ok(());
        }
        Err(ScenarioError::of_kind(
            OverLimit,
            format!(
                "this run needs about {} of memory, and {} {}. What would fit: {}. To run it anyway, \
                 raise the memory limit (--memory-limit none)",
                bytes_in_units(estimate.bytes() + tightest.overhead(threads)),
                tightest.source,
                bytes_in_units(tightest.bytes as f64),
                estimate.remedies(self, tightest),
            ),
        ))
    }
}

/// The most tenants that one change of the timeline submits.
fn largest_batch(scenario: &Scenario) -> &[(String, Tenant)] {
    let mut largest: &[_] = &[];
    for change in scenario.timeline.iter() {
        if let ChangeKind::Submit(batch) = &change.kind
            && batch.len() >= largest.len()
        {
            largest = batch;
        }
    }
    largest
}

fn round_down_to_two_digits(count: u64) -> u64 {
    count - count % 10_u64.pow(count.ilog10().saturating_sub(1))
}
