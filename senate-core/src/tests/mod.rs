//! Tests that span members.

mod frames;
#[cfg(feature = "nats")]
mod hosts;
mod isolated;
mod model_check;
mod node;
mod paper;
mod replays;

use crate::{
    driver::{Packet, Runtime, Settings, Setup, Sim},
    outcome::Outcome,
    protocol::message::{Address, Message},
    scenario::Scenario,
};

/// Runs on the simulator, and gives every message as (sender, receiver, message) too.
fn overhear(
    scenario: &Scenario,
    settings: Settings,
) -> (Outcome, Vec<(Address, Address, Message)>) {
    let setup = Setup::new(scenario, &settings.runtime(Runtime::Sim), || 1).unwrap();
    let mut sim = Sim::new(&setup, setup.journal());
    let mut heard = Vec::new();
    while !sim.is_resting() {
        let Some((to, packet)) = sim.next_packet() else {
            assert!(sim.step());
            continue;
        };
        if let Packet::Plain(from, message) = &packet {
            heard.push((*from, to, message.clone()));
        }
        sim.deliver(to, packet);
    }
    (sim.observer.outcome(), heard)
}
