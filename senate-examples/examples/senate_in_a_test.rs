//! Two tests with a mock in place of the edge controller. One keeps a senate running, and one steps it.
//!
//! `cargo test --example senate_in_a_test`, or `cargo run` likewise.

use std::{
    error::Error,
    sync::{Arc, Mutex},
};

use senate_actors::{
    Change, Deployment, NodeHook, Reason, Scenario, ScenarioError, Senate, Settings, Tenant,
    testkit::Stepper,
};

#[derive(Default)]
struct MockController(Mutex<Vec<String>>);

impl NodeHook for MockController {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.0.lock().unwrap().push(format!("start {}", deployment.tenant));
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.0.lock().unwrap().push(format!("stop {}", deployment.tenant));
    }
}

fn room_for_one_cache() -> Result<Scenario, ScenarioError> {
    Scenario::builder()
        .node("edge", [("cpu", 2)])
        .function("proxy", [("cpu", "1500m")])
        .service("cache", ["proxy"])
        .tenant("video", Tenant::new(["cache"]))
        .build()
}

#[cfg_attr(test, test)]
fn a_waiting_tenant_moves_in_when_another_leaves() -> Result<(), Box<dyn Error>> {
    let scenario = room_for_one_cache()?;
    let controller = Arc::new(MockController::default());
    let senate = Senate::start(&scenario, &Settings::new().hook(controller.clone()))?;

    senate.apply(Change::submit("game", Tenant::new(["cache"])))?;
    assert_eq!(senate.settled()?.tenant("game").unwrap().reason(), Some(Reason::NoRoom));

    senate.apply(Change::release("video"))?;
    assert!(senate.settled()?.tenant("game").unwrap().is_seated());
    assert_eq!(*controller.0.lock().unwrap(), ["start video", "stop video", "start game"]);
    Ok(())
}

#[cfg_attr(test, test)]
fn a_node_stops_what_an_unreachable_tenant_runs() -> Result<(), Box<dyn Error>> {
    let controller = Arc::new(MockController::default());
    let settings = Settings::new().hook(controller.clone());
    let mut stepper = Stepper::new(&room_for_one_cache()?, &settings)?;
    stepper.settle()?;

    stepper.drop_messages("video", "edge")?;
    stepper.pass_time(stepper.lease() * 2)?;
    let ledger = stepper.ledger("edge")?;
    assert!(ledger.leases.is_empty(), "{ledger}");

    stepper.release("video", "edge")?;
    let outcome = stepper.settle()?;
    assert_eq!(outcome.seated(), 1, "{outcome}");
    assert_eq!(*controller.0.lock().unwrap(), ["start video", "stop video", "start video"]);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    a_waiting_tenant_moves_in_when_another_leaves()?;
    println!("game moved in once video had left");
    a_node_stops_what_an_unreachable_tenant_runs()?;
    println!("video lost its lease while it was cut off, and came back");
    Ok(())
}
