//! Runs a scenario under seeded fault schedules.

use std::{
    collections::{BTreeMap, HashMap},
    ops::Range,
    sync::Arc,
};

use parking_lot::Mutex;

use super::{Failure, controller::Controller, promises::Auditor, schedule::Schedule, trial::Trial};
use crate::{
    driver::{Settings, Setup, Sim},
    protocol::message::{EventKind, Refusal},
    scenario::{Registry, Scenario},
};

/// What faults that strike at random would seldom come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum HardCase {
    CrashBetweenReserveAndCommit,
    StaleRefusalRollsBack,
    LeaseEndsDuringSitting,
    TwoClerksAtOnce,
    NodeRestartsDuringDeployment,
}

/// What the schedules of a [`check_faults`] reached, to show that they tested something.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// Schedules run.
    pub schedules: u64,
    /// Deliveries and ticks, after each of which the promises were checked.
    pub steps: u64,
    /// Changes applied.
    pub changes: u64,
    /// Messages lost.
    pub lost: u64,
    /// Recounts held.
    pub recounts: u64,
    pub(super) events: HashMap<EventKind, u64>,
    pub(crate) hard_cases: BTreeMap<HardCase, u64>,
}

impl Coverage {
    /// How many events of this kind there were.
    pub fn count(&self, kind: EventKind) -> u64 {
        self.events.get(&kind).copied().unwrap_or(0)
    }

    pub(super) fn reach(&mut self, case: HardCase) {
        *self.hard_cases.entry(case).or_default() += 1;
    }
}

/// Runs the scenario on the simulator once for each seed, and checks the promises at every step.
///
/// A seed stands for a schedule: up to 30% loss, repeats, delays, reordering, partitions, crashes
/// at any protocol step, nodes that fail, drain or change size, links that fail or come up, arrivals with priorities, lifetimes
/// and patience, releases, re-embeddings, reconvenings, and stale or forged reservations. Unless
/// `settings` has a hook, deployments fail at times too. Once the faults stop the senate must settle,
/// with every ledger matching its tenants' own view.
///
/// With [`isolated`](Settings::isolated) members, faults also come unannounced, and some delays outlast a
/// lease. Nodes crash and restart, orchestrators forget, and the clerk is replaced, at times while it works on.
///
/// The pace, polls, election, admission, preemption, tally and wire come from `settings`. For exact
/// replay, give tenants their heuristics through a factory, so that no state carries over between seeds.
pub fn check_faults(
    scenario: &Scenario,
    settings: &Settings,
    seeds: Range<u64>,
) -> Result<Coverage, Failure> {
    let coverage = Arc::new(Mutex::new(Coverage::default()));
    for seed in seeds {
        run(scenario, settings, seed, &coverage).map_err(|problem| Failure {
            seed,
            problem,
            scenario: None,
        })?;
    }
    Ok(coverage.lock().clone())
}

fn run(
    scenario: &Scenario,
    settings: &Settings,
    seed: u64,
    coverage: &Arc<Mutex<Coverage>>,
) -> Result<(), String> {
    let mut schedule = Schedule::new(scenario, seed);
    let mut settings = schedule.network_faults(settings, seed);
    let controller =
        settings.hook.is_none().then(|| Arc::new(Controller::new(&mut schedule.random)));
    settings = controller.iter().cloned().fold(settings, Settings::hook);
    let setup = Arc::new(Setup::new(scenario, &settings, || 1).map_err(|error| error.to_string())?);
    let (mut journal, counted) = (setup.journal(), coverage.clone());
    journal.listen(move |event| {
        let mut coverage = counted.lock();
        *coverage.events.entry(event.kind).or_default() += 1;
        if event.kind == EventKind::RolledBack && event.detail == Some(Refusal::Stale.to_string()) {
            coverage.reach(HardCase::StaleRefusalRollsBack);
        }
        true
    });
    let mut sim = Sim::new(&setup, journal);
    sim.out.lossy = true;
    // The members are not told of the loss, as real ones would not be.
    sim.network.faults = schedule.faults;
    let trial = Trial::new(
        sim,
        Registry::new(scenario),
        schedule,
        Auditor::new(settings.preempt),
        controller,
        coverage,
    );
    trial.run(setup.timing.lease)
}
