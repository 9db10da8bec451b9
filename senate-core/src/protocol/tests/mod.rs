mod frames;
mod node;
mod paper;

use super::{Address, Message};
use crate::{
    Outcome, Runtime, Scenario, Settings,
    runtime::{Founding, Parcel, Sim},
};

/// Runs on the simulator, and gives every message as (sender, receiver, message) too.
fn overhear(
    scenario: &Scenario,
    settings: Settings,
) -> (Outcome, Vec<(Address, Address, Message)>) {
    let founding = Founding::new(scenario, &settings.runtime(Runtime::Sim), || 1).unwrap();
    let (mut sim, mut heard) = (Sim::new(&founding, founding.journal()), Vec::new());
    while !sim.is_resting() {
        let Some((to, parcel)) = sim.next_parcel() else {
            assert!(sim.step());
            continue;
        };
        if let Parcel::Plain(from, message) = &parcel {
            heard.push((*from, to, message.clone()));
        }
        sim.deliver(to, parcel);
    }
    (sim.observer.outcome(), heard)
}
