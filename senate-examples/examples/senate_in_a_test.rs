//! A test that keeps a senate running, with a mock in place of the edge controller.
//!
//! `cargo test --example senate_in_a_test`, or `cargo run` likewise.

use std::{
    error::Error,
    sync::{Arc, Mutex},
};

use senate_actors::{Change, Deployment, NodeHook, Reason, Scenario, Senate, Settings, Tenant};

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

#[cfg_attr(test, test)]
fn a_waiting_tenant_moves_in_when_another_leaves() -> Result<(), Box<dyn Error>> {
    let scenario = Scenario::builder()
        .node("edge", [("cpu", 2)])
        .function("proxy", [("cpu", "1500m")])
        .service("cache", ["proxy"])
        .tenant("video", Tenant::new(["cache"]))
        .build()?;
    let controller = Arc::new(MockController::default());
    let senate = Senate::start(&scenario, &Settings::new().hook(controller.clone()))?;

    senate.apply(Change::submit("game", Tenant::new(["cache"])))?;
    assert_eq!(senate.settled()?.tenant("game").unwrap().reason(), Some(Reason::NoRoom));

    senate.apply(Change::release("video"))?;
    assert!(senate.settled()?.tenant("game").unwrap().is_seated());
    assert_eq!(*controller.0.lock().unwrap(), ["start video", "stop video", "start game"]);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    a_waiting_tenant_moves_in_when_another_leaves()?;
    println!("game moved in once video had left");
    Ok(())
}
