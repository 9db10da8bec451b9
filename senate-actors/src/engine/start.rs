//! Starts a senate in one process.

use std::{sync::Arc, time::Instant};

use senate_core::{
    RunError, Runtime, Scenario, Settings,
    internal::{Registry, Setup},
};

use super::{
    actors,
    interface::{Engine, Running},
    limits::allowances,
    simulated,
    status::Status,
    threads::{cores, spawn},
};

pub(crate) fn start(scenario: &Scenario, settings: &Settings) -> Result<Running, RunError> {
    let started = Instant::now();
    let setup = Arc::new(Setup::new(scenario, settings, cores)?);
    setup.check_memory(allowances)?;
    let status = Arc::new(Status::new(setup.journal(), setup.threads(), started));
    let for_main = status.clone();
    let engine: Box<dyn Engine>;
    let main_thread;
    if setup.runtime() == Runtime::Actors {
        let (actors, body) = actors::prepare(setup.clone(), status.clone(), None)?;
        engine = Box::new(actors);
        main_thread = spawn("senate", move || for_main.run_main(body))?;
    } else {
        let (simulated, body) = simulated::prepare(setup.clone(), status.clone());
        engine = Box::new(simulated);
        main_thread = spawn("senate", move || for_main.run_main(body))?;
    }
    Ok(Running { status, engine, registry: Registry::new(scenario), setup, main_thread })
}
