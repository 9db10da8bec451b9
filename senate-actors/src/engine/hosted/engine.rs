//! Starts a host's threads, and passes the handle's calls to them.

use std::{
    sync::{Arc, mpsc},
    thread::JoinHandle,
    time::Instant,
};

use parking_lot::Mutex;
use senate_core::{
    Change, RunError, Scenario, Settings,
    internal::{Applicant, Dispatch, JoinedHost, Registry},
};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::{
    follower::IdRequest,
    gateway_thread::{GatewayInput, GatewayThread, LEAVE_TIMEOUT},
    network_thread::{Admitted, NetworkThread},
};
use crate::{
    cluster::Host,
    engine::{
        Engine, Running, Status,
        actors::{self, Actors, Border},
        allowances, cores, spawn,
    },
};

/// A host that runs out of tenant ids asks for this many, and then for twice as many each time.
const FIRST_ID_BLOCK: u32 = 4096;
const LARGEST_ID_BLOCK: u32 = 1 << 20;

struct HostedEngine {
    actors: Actors,
    to_gateway: mpsc::Sender<GatewayInput>,
    id_requests: UnboundedSender<IdRequest>,
    next_id_block: Mutex<u32>,
    /// In the order in which they were started.
    threads: Mutex<Vec<JoinHandle<()>>>,
}

pub(crate) fn start(
    scenario: &Scenario,
    settings: &Settings,
    host: &Host,
) -> Result<Running, RunError> {
    let started = Instant::now();
    let applicant = Applicant::new(scenario, settings, &host.role, host.publishes)?;

    let (to_gateway, inputs) = mpsc::channel();
    let (on_admission, admission) = mpsc::channel();
    let (id_request_sender, id_requests) = unbounded_channel();
    let (to_network, envelopes) = unbounded_channel();
    let network = NetworkThread {
        host: host.clone(),
        applicant,
        on_admission,
        to_gateway: to_gateway.clone(),
        id_requests,
        envelopes,
    };
    let mut threads = vec![spawn("senate-nats", move || network.run())?];
    let Admitted { applicant, register, signer } =
        admission.recv().map_err(network_has_ended)??;

    let JoinedHost { setup, journal, registry, gateway, rows, tick } =
        JoinedHost::new(applicant, register, &signer, cores())?;
    setup.check_memory(allowances)?;
    let setup = Arc::new(setup);
    // The gateway counts in a slot of its own.
    let status = Arc::new(Status::new(journal, setup.threads() + 1, started));
    let exports_to = to_gateway.clone();
    let export = Box::new(move |exports| {
        let _ = exports_to.send(GatewayInput::Exports(exports));
    });
    let (actors, body) =
        actors::prepare(setup.clone(), status.clone(), Some(Border { rows, export }))?;
    let main_status = status.clone();
    let main_thread = spawn("senate", move || main_status.run_main(body))?;

    let gateway =
        GatewayThread { gateway, actors: actors.clone(), status: status.clone(), to_network, tick };
    match spawn("senate-gate", move || gateway.run(inputs)) {
        Ok(thread) => threads.push(thread),
        Err(why) => status.fail_with(why),
    }
    let engine = HostedEngine {
        actors,
        to_gateway,
        id_requests: id_request_sender,
        next_id_block: Mutex::new(FIRST_ID_BLOCK),
        threads: Mutex::new(threads),
    };
    Ok(Running { status, engine: Box::new(engine), registry, setup, main_thread })
}

fn network_has_ended(_: mpsc::RecvError) -> RunError {
    RunError::Stopped("its network thread has ended".into())
}

impl HostedEngine {
    fn tell_gateway(&self, input: GatewayInput) {
        // If that thread has ended, the status already says why.
        let _ = self.to_gateway.send(input);
    }
}

impl Engine for HostedEngine {
    fn prepare(&self, registry: &mut Registry, change: &Change) -> Result<(), RunError> {
        let Some(needed) = registry.ids_lacking(change) else { return Ok(()) };
        let mut block = self.next_id_block.lock();
        let (answer, granted) = mpsc::channel();
        let _ = self.id_requests.send(IdRequest { count: needed.max(*block), answer });
        registry.grant_ids(granted.recv().map_err(network_has_ended)??);
        *block = LARGEST_ID_BLOCK.min(2 * *block);
        Ok(())
    }

    fn apply(&self, dispatch: Dispatch) {
        self.tell_gateway(GatewayInput::Apply(Box::new(dispatch)));
    }

    fn inquire(&self) {
        self.tell_gateway(GatewayInput::Inquire);
    }

    /// The gateway thread sends what the members last said. When it ends, the network thread writes in the
    /// register that the host has left.
    fn leave(&self) {
        if self.actors.have_started() {
            self.actors.leave(LEAVE_TIMEOUT);
        }
        self.tell_gateway(GatewayInput::Stop);
        let mut threads = self.threads.lock();
        while let Some(thread) = threads.pop() {
            // A thread that has panicked has already said so in the status.
            let _ = thread.join();
        }
    }

    fn stop(&self) {
        self.actors.stop();
    }
}
