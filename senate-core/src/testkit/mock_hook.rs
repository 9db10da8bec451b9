//! A hook that stands in for a real controller in the fault schedules.

use std::{collections::HashMap, error::Error};

use parking_lot::Mutex;

use super::{promises::Audit, settled::RunningFunctions};
use crate::{
    driver::Sim,
    model::Random,
    protocol::{Deployment, NodeHook, message::Address},
};

/// The names of a tenant, of a node, and of a function that runs there for it.
type InstanceNames = [String; 3];

/// It counts what runs, and in some schedules refuses a deployment now and then.
pub(super) struct MockHook {
    failure_rate: f64,
    random: Mutex<Random>,
    instances: Mutex<HashMap<InstanceNames, i64>>,
}

impl MockHook {
    pub(super) fn new(random: &mut Random) -> Self {
        let failure_rate = if random.chance(0.2) { 0.1 } else { 0.0 };
        let random = Mutex::new(Random::new(random.bits()));
        Self { failure_rate, random, instances: Mutex::default() }
    }

    fn count(&self, deployment: &Deployment<'_>, change: i64) {
        let names = [deployment.tenant, deployment.node, deployment.function].map(String::from);
        *self.instances.lock().entry(names).or_default() += change;
    }

    /// Promise 2: the hook runs just what the ledgers hold.
    pub(super) fn audit(&self, sim: &Sim, in_ledgers: &RunningFunctions) -> Audit {
        let mut surplus = self.instances.lock().clone();
        // Nobody can tell a node that has crashed to stop anything.
        for node in sim.nodes.iter().filter(|node| node.is_crashed()) {
            let crashed = sim.observer.name(Address::Node(node.id()));
            surplus.retain(|[_, node_name, _], _| *node_name != crashed);
        }
        for (&(owner, node), functions) in in_ledgers {
            for &function in functions {
                let names = [
                    sim.observer.name(Address::Tenant(owner)),
                    sim.observer.name(Address::Node(node)),
                    sim.clerk.catalog.function_name(function).to_owned(),
                ];
                *surplus.entry(names).or_default() -= 1;
            }
        }
        // The least, so that a seed always gives the same message.
        match surplus.into_iter().filter(|(_, count)| *count != 0).min() {
            Some((names, count)) => {
                Err(format!("promise 2: the hook has {count:+} of {names:?} against the ledgers"))
            }
            None => Ok(()),
        }
    }
}

impl NodeHook for MockHook {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        if self.random.lock().chance(self.failure_rate) {
            return Err("the mock controller refused".into());
        }
        self.count(deployment, 1);
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.count(deployment, -1);
    }
}
