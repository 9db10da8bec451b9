//! A hook for the schedules.

use std::{collections::BTreeMap, error::Error};

use parking_lot::Mutex;

use super::settled::Running;
use crate::{
    driver::Sim,
    model::Random,
    outcome::Journal,
    protocol::{Deployment, NodeHook, message::Address},
};

/// A mock controller, which refuses a deployment now and then.
pub(super) struct Controller {
    failure_rate: f64,
    state: Mutex<(Random, BTreeMap<[String; 3], i64>)>,
}

impl Controller {
    pub(super) fn new(random: &mut Random) -> Self {
        let failure_rate = if random.chance(0.2) { 0.1 } else { 0.0 };
        Self { failure_rate, state: Mutex::new((Random::new(random.bits()), BTreeMap::new())) }
    }

    fn count(&self, deployment: &Deployment<'_>, change: i64) {
        let key = [deployment.tenant, deployment.node, deployment.function].map(String::from);
        *self.state.lock().1.entry(key).or_default() += change;
    }

    pub(super) fn audit(&self, sim: &Sim<Journal>, running: &Running) -> Result<(), String> {
        let mut extra = self.state.lock().1.clone();
        // Nobody can tell a node that has crashed to stop anything.
        for node in sim.nodes.iter().filter(|node| node.is_crashed()) {
            extra.retain(|[_, name, _], _| name != sim.observer.name(Address::Node(node.id())));
        }
        for (&(owner, node), functions) in running {
            for &function in functions {
                let names = [
                    sim.observer.name(Address::Tenant(owner)),
                    sim.observer.name(Address::Node(node)),
                ];
                *extra
                    .entry(
                        [names[0], names[1], sim.clerk.catalog.function_name(function)]
                            .map(String::from),
                    )
                    .or_default() -= 1;
            }
        }
        match extra.into_iter().find(|(_, count)| *count != 0) {
            Some((what, count)) => {
                Err(format!("promise 2: the hook has {count:+} of {what:?} against the ledgers"))
            }
            None => Ok(()),
        }
    }
}

impl NodeHook for Controller {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        if self.state.lock().0.chance(self.failure_rate) {
            return Err("the mock controller refused".into());
        }
        self.count(deployment, 1);
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.count(deployment, -1);
    }
}
