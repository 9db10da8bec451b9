//! How much memory a run will need, so that one which cannot fit is refused before it starts.
//!
//! The figures are fitted to the peaks of the built-in families. Tenants' own code is not counted.

use super::{Runtime, Setup};
use crate::{
    model::{ScenarioError, bytes_in_units},
    protocol::sitting::{Pace, TallyMode},
    scenario::ChangeKind,
};

/// A run that needs less is not worth a look at the limits.
const TRIFLE: f64 = (32 << 20) as f64;
/// A thread's stack, and the heap that the allocator may set aside for it. Little of it is ever touched.
const STACK: f64 = (2 << 20) as f64;
const THREAD_HEAP: f64 = (64 << 20) as f64;
/// glibc's allocator has no more heaps than this for each core.
const HEAPS: usize = 16;
const LINKS_OF_A_FLOW: usize = 3;

/// Bytes that a run may take, and what says so.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub bytes: u64,
    pub source: &'static str,
    /// Whether memory counts once it is set aside, and not once it is touched.
    pub is_address_space: bool,
}

#[derive(Clone, Copy)]
struct Size {
    members: f64,
    /// Of the largest sitting.
    bidders: f64,
    /// Of one bundle, on average. A flow counts as the links that it may take.
    services: f64,
    nodes: f64,
    resources: f64,
    /// Of one member in the overlay, on average.
    neighbours: f64,
}

#[derive(Clone, Copy, PartialEq)]
struct Mode {
    is_eager: bool,
    tallies_each: bool,
    has_wire: bool,
}

impl Size {
    fn bytes(self, Mode { is_eager, tallies_each, has_wire }: Mode) -> f64 {
        let Self { members, bidders, services, nodes, resources, neighbours } = self;
        let (vote, amounts) = (48.0 + 8.0 * resources, nodes * resources);
        let shared = members * (3_900.0 + 200.0 * services) + nodes * 1_000.0 + amounts * 150.0;
        // What each bidder holds for itself, nearly all of it for each other bidder.
        let ballot = 300.0 + (services - 3.0).max(0.0) * vote;
        let voted_on = nodes.min(bidders * services);
        let view = bidders * 78.0
            + 12.0 * neighbours * neighbours
            + voted_on * (64.0 + 16.0 * resources)
            + 4.0 * nodes;
        let tally = bidders * (330.0 + services * vote) + voted_on * 100.0 + amounts * 100.0;
        let mut own = if is_eager {
            view
        } else if tallies_each {
            tally
        } else {
            0.0
        };
        if has_wire {
            let copies = if is_eager || tallies_each { 1.2 } else { 1.0 };
            own += copies * bidders * (ballot + 380.0) + 8.0 * amounts;
        }
        shared + bidders * own
    }

    fn with_share(self, share: f64) -> Self {
        Self { members: self.members * share, bidders: self.bidders * share, ..self }
    }
}

impl Setup {
    fn size(&self) -> Size {
        let (scenario, founders) = (&self.scenario, self.own.len());
        let batches = scenario.timeline.iter().filter_map(|change| match &change.kind {
            ChangeKind::Submit(tenants) => Some(tenants),
            _ => None,
        });
        let batch = batches.max_by_key(|tenants| tenants.len()).map_or(&[][..], |it| &it[..]);
        let bundles = scenario.plans[self.own.clone()].iter().map(|plan| {
            plan.bundle.len()
                + plan.traffic.as_ref().map_or(0, |it| LINKS_OF_A_FLOW * it.flows.len())
        });
        let services: usize = bundles.chain(batch.iter().map(|(_, it)| it.bundle.len())).sum();
        let members = (founders + batch.len()).max(1) as f64;
        Size {
            members,
            bidders: founders.max(batch.len()) as f64,
            services: services as f64 / members,
            nodes: self.node_count() as f64,
            resources: scenario.catalog.width() as f64,
            neighbours: 2.0 * scenario.links().count() as f64 / members,
        }
    }

    fn mode(&self) -> Mode {
        Mode {
            is_eager: self.procedure.pace == Pace::Eager,
            tallies_each: self.procedure.tally == TallyMode::Each,
            has_wire: self.settings.wire || self.settings.isolated,
        }
    }

    pub fn memory_estimate(&self) -> u64 {
        self.size().bytes(self.mode()) as u64
    }

    /// `allowances` is asked only if the settings have no limit, and the run is not small.
    pub fn check_memory(
        &self,
        allowances: impl FnOnce() -> Vec<Allowance>,
    ) -> Result<(), ScenarioError> {
        let (size, mode) = (self.size(), self.mode());
        let threads = if self.runtime() == Runtime::Actors { self.threads() } else { 1 };
        let set_aside = threads as f64 * STACK + (threads.min(HEAPS) - 1) as f64 * THREAD_HEAP;
        let allowances = match self.settings.memory_limit {
            Some(bytes) => vec![Allowance {
                bytes,
                source: "the memory limit allows",
                is_address_space: false,
            }],
            None if size.bytes(mode) + set_aside < TRIFLE => Vec::new(),
            None => allowances(),
        };
        let overhead = |it: &Allowance| if it.is_address_space { set_aside } else { 0.0 };
        let room = |it: &Allowance| it.bytes as f64 - overhead(it);
        let tightest = allowances.iter().min_by(|a, b| room(a).total_cmp(&room(b)));
        let Some(tightest) = tightest.filter(|it| size.bytes(mode) > room(it)) else {
            return Ok(());
        };
        let mut remedies = Vec::new();
        let share = (0..40).fold(0.0, |share, bit| {
            let more = share + 0.5_f64.powi(bit + 1);
            if size.with_share(more).bytes(mode) <= room(tightest) { more } else { share }
        });
        let fitting = (size.members * share) as u64;
        remedies
            .extend((fitting > 0).then(|| format!("about {} orchestrators", round_down(fitting))));
        let plain = Mode { is_eager: false, tallies_each: false, has_wire: false };
        if size.bytes(plain) <= room(tightest) {
            let need = bytes_in_units(size.bytes(plain));
            remedies
                .push(format!("all of them in lockstep with a shared tally and no wire ({need})"));
        }
        remedies.extend(
            (threads > 1 && size.bytes(mode) + STACK <= tightest.bytes as f64)
                .then(|| "fewer threads".into()),
        );
        let remedies = if remedies.is_empty() { "nothing".into() } else { remedies.join(", or ") };
        Err(ScenarioError::new(format!(
            "this run needs about {} of memory, and {} {}. What would fit: {remedies}. To run it anyway, \
             raise the memory limit (--memory-limit none)",
            bytes_in_units(size.bytes(mode) + overhead(tightest)),
            tightest.source,
            bytes_in_units(tightest.bytes as f64),
        )))
    }
}

/// To two digits.
fn round_down(count: u64) -> u64 {
    count - count % 10_u64.pow(count.ilog10().saturating_sub(1))
}
