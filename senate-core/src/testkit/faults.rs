//! Runs a scenario under seeded fault schedules.

use std::{ops::Range, sync::Arc};

use parking_lot::Mutex;

use super::{coverage::Coverage, failure::Failure, trial::FaultTrial};
use crate::{driver::Settings, scenario::Scenario};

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
/// Unless `settings` choose a [`committee`](Settings::committee) size, four seeds in 13 use committees of 2 or 3
/// tenants, and aim faults at them while they sit side by side. The [`Coverage`] counts those faults.
///
/// The pace, polls, election, admission, preemption, tally and wire come from `settings`. For exact
/// replay, give tenants their heuristics through a factory, so that no state carries over between seeds.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Settings, testkit};
///
/// testkit::check_faults(&testkit::random_scenario(7), &Settings::new(), 0..5).unwrap();
/// ```
///
/// # Errors
///
/// It fails on the first seed under which a promise is broken, the senate does not settle, or the run ends with
/// an error, and if the simulator cannot use the settings. The failure gives that seed.
pub fn check_faults(
    scenario: &Scenario,
    settings: &Settings,
    seeds: Range<u64>,
) -> Result<Coverage, Failure> {
    let coverage = Arc::new(Mutex::new(Coverage::default()));
    for seed in seeds {
        if let Err(problem) =
            FaultTrial::new(scenario, settings, seed, &coverage).and_then(FaultTrial::run)
        {
            return Err(Failure { seed: Some(seed), problem, scenario: None });
        }
    }
    Ok(coverage.lock().clone())
}
