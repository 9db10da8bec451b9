//! One host of a senate across processes: the actors, and two more threads. One runs the core's gateway, and
//! the other does all that waits for the server.

mod answers;
mod gate;
mod joining;
mod keeper;
mod mail;

use std::{
    sync::{Arc, mpsc},
    thread::JoinHandle,
    time::{Duration, Instant},
};

use gate::{Gate, Input};
use keeper::IdRequest;
use parking_lot::Mutex;
use senate_core::{
    Change, RunError, Scenario, Settings,
    internal::{Applicant, Dispatch, Opened, Registry},
};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::{
    Engine, Running, Status,
    actors::{self, Actors, Border},
    allowances, cores, spawn,
};
use crate::cluster::{Host, runtime};

/// How long a host that leaves waits for its hook to stop what runs.
const FAREWELL: Duration = Duration::from_secs(10);
/// A host asks for twice as many tenant ids each time, up to this.
const LARGEST_BLOCK: u32 = 1 << 20;

struct Hosted {
    actors: Actors,
    gate: mpsc::Sender<Input>,
    id_requests: UnboundedSender<IdRequest>,
    next_block: Mutex<u32>,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

pub(crate) fn start(
    scenario: &Scenario,
    settings: &Settings,
    host: &Host,
) -> Result<Running, RunError> {
    let started = Instant::now();
    let applicant = Applicant::new(scenario, settings, &host.role, host.publishes)?;
    let ((gate, inputs), (joined, admission)) = (mpsc::channel(), mpsc::channel());
    let ((id_requests, id_request_list), (outgoing, envelopes)) =
        (unbounded_channel(), unbounded_channel());
    let (host, to_gate) = (host.clone(), gate.clone());
    let network = spawn("senate-nats", move || match runtime() {
        Ok(runtime) => {
            runtime.block_on(joining::join_and_serve(
                host,
                applicant,
                joined,
                (to_gate, id_request_list, envelopes),
            ));
            // An excerpt may still be in the making.
            runtime.shutdown_background();
        }
        Err(why) => drop(joined.send(Err(why))),
    })?;
    let (applicant, register, signer) = admission.recv().unwrap_or_else(|_| Err(thread_ended()))?;
    let Opened { setup, journal, registry, gateway, rows, tick } =
        applicant.open(register, &signer, cores())?;
    setup.check_memory(allowances)?;
    // The gateway counts in a slot of its own.
    let (status, setup) =
        (Arc::new(Status::new(journal, setup.threads() + 1, started)), Arc::new(setup));
    let to_gate = gate.clone();
    let border = Border {
        rows,
        export: Box::new(move |exports| drop(to_gate.send(Input::Exports(exports)))),
    };
    let (actors, body) = actors::prepare(setup.clone(), status.clone(), Some(border))?;
    let engine = Hosted {
        actors: actors.clone(),
        gate,
        id_requests,
        next_block: Mutex::new(4096),
        threads: Mutex::new(vec![network]),
    };
    let for_main = status.clone();
    let main_thread = spawn("senate", move || for_main.run_main(body))?;
    let gate = Gate { gateway, actors, status: status.clone(), outgoing, tick };
    match spawn("senate-gate", move || gate.run(inputs)) {
        Ok(thread) => engine.threads.lock().push(thread),
        Err(why) => status.fail_with(why),
    }
    Ok(Running { status, engine: Box::new(engine), registry, setup, main_thread })
}

fn thread_ended() -> RunError {
    RunError::Stopped("its network thread has ended".into())
}

impl Engine for Hosted {
    fn prepare(&self, registry: &mut Registry, change: &Change) -> Result<(), RunError> {
        let Some(needed) = registry.ids_lacking(change) else { return Ok(()) };
        let (mut block, (answer, ids)) = (self.next_block.lock(), mpsc::channel());
        let _ = self.id_requests.send(IdRequest(needed.max(*block), answer));
        registry.grant_ids(ids.recv().unwrap_or_else(|_| Err(thread_ended()))?);
        *block = LARGEST_BLOCK.min(2 * *block);
        Ok(())
    }

    fn apply(&self, dispatch: Dispatch) {
        let _ = self.gate.send(Input::Apply(Box::new(dispatch)));
    }

    fn inquire(&self) {
        let _ = self.gate.send(Input::Inquire);
    }

    /// The gate sends what the members last said, and its end has the other thread write that the host has left.
    fn leave(&self) {
        if self.actors.have_started() {
            self.actors.leave(FAREWELL);
        }
        let _ = self.gate.send(Input::Stop);
        // Their panics have already been posted.
        self.threads.lock().drain(..).rev().for_each(|thread| drop(thread.join()));
    }

    fn stop(&self) {
        self.actors.stop();
    }
}
