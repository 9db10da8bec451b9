//! The `actors` runtime: thin actix actors around the core's state machines.

mod actor;
mod clock;
mod directory;
mod dispatcher;
mod send_queue;

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use actix::{Arbiter, ArbiterHandle, System};
use actor::{Envelope, MemberActor};
use clock::Traffic;
use directory::Directory;
use dispatcher::Dispatcher;
use parking_lot::Mutex;
use senate_core::{
    NodeId, Pace, RunError,
    internal::{Address, Control, Dispatch, Framer, Network, Packet, Setup, TenantId},
};
use tokio::sync::Notify;

use super::{Engine, spawn, status::Status};

/// What all threads of one senate share. None of it is protocol state.
struct Common {
    status: Arc<Status>,
    directory: Directory,
    framer: Framer,
    /// Whether any fault has been injected. Until then messages skip `network`, and no clock runs.
    lossy: AtomicBool,
    network: Mutex<Network>,
    traffic: Arc<Traffic>,
    arbiters: OnceLock<Vec<ArbiterHandle>>,
    /// Wakes the main thread, to start the clock or to stop.
    wake_main: Notify,
    /// See `SendQueue`. In eager pace envelopes should rather pile up, and be merged.
    depth_first: bool,
}

pub(crate) struct Actors {
    common: Arc<Common>,
    setup: Arc<Setup>,
    spawned: AtomicUsize,
}

/// The engine, and the body of its main thread.
pub(crate) fn prepare(
    setup: Arc<Setup>,
    status: Arc<Status>,
) -> Result<(Actors, impl FnOnce() + Send), RunError> {
    let secret = || {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map(|()| secret)
    };
    let (founders, places) = setup.assign_threads();
    let common = Arc::new(Common {
        status,
        directory: Directory::new(places, setup.node_count(), founders.len()),
        framer: setup
            .framer(secret)
            .map_err(|error| RunError::Stopped(format!("no key could be drawn: {error}")))?,
        lossy: AtomicBool::new(setup.is_faulty()),
        network: Mutex::new(setup.network()),
        traffic: Arc::default(),
        arbiters: OnceLock::new(),
        wake_main: Notify::new(),
        depth_first: setup.pace() == Pace::Lockstep,
    });
    let engine =
        Actors { common: common.clone(), setup: setup.clone(), spawned: AtomicUsize::new(0) };
    Ok((engine, move || run_main(&common, &setup, founders)))
}

/// The actors need neither timers nor I/O, and a runtime without them parks faster.
fn bare_runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .build()
        .expect("a runtime with no drivers needs no resources")
}

/// The main thread is the first arbiter. It starts the others, and joins them at the end.
fn run_main(common: &Arc<Common>, setup: &Arc<Setup>, founders: Vec<Vec<TenantId>>) {
    /// Lets the handle go on even if a thread cannot start.
    struct Unblock<'a>(&'a Common);
    impl Drop for Unblock<'_> {
        fn drop(&mut self) {
            self.0.arbiters.get_or_init(Vec::new);
        }
    }
    let _unblock = Unblock(common);
    let system = System::with_tokio_rt(bare_runtime);
    let others: Vec<_> =
        (1..founders.len()).map(|_| Arbiter::with_tokio_rt(bare_runtime)).collect();
    let clock = system.block_on(async {
        let handles: Vec<_> =
            [Arbiter::current()].into_iter().chain(others.iter().map(Arbiter::handle)).collect();
        for (thread, tenants) in founders.into_iter().enumerate().rev() {
            let (common, setup) = (common.clone(), setup.clone());
            let start_members = move || {
                let nodes =
                    common.directory.nodes_on(thread).map(|id| Address::Node(NodeId::new(id)));
                let clerk = (thread == 0).then_some(Address::Clerk);
                let addresses =
                    tenants.iter().map(|&id| Address::Tenant(id)).chain(nodes).chain(clerk);
                let actors =
                    MemberActor::start_all(addresses.clone().map(|at| setup.founder(at)).collect());
                addresses.zip(actors).for_each(|(at, actor)| common.directory.add(at, actor));
                Dispatcher::open(common, thread);
            };
            if thread == 0 {
                start_members();
            } else {
                handles[thread].spawn_fn(start_members);
            }
        }
        common.tell_clerk(Control::Start);
        common.arbiters.get_or_init(|| handles);
        let mut clock = None;
        while !common.status.is_stopping() {
            if clock.is_none() && common.lossy.load(Relaxed) {
                let ticking = common.clone();
                clock = spawn("senate-clock", move || clock::run(&ticking))
                    .inspect_err(|why| common.status.fail(why))
                    .ok();
            }
            common.wake_main.notified().await;
        }
        clock
    });
    for arbiter in &others {
        arbiter.stop();
    }
    drop(system);
    // Their panics have already been posted.
    others.into_iter().for_each(|arbiter| drop(arbiter.join()));
    clock.into_iter().for_each(|clock| drop(clock.join()));
}

impl Common {
    fn tell_clerk(&self, control: Control) {
        let packet = Packet::Plain(Address::User, control.into());
        self.directory.send(Address::Clerk, Envelope::new(Some(packet), None));
    }
}

impl Engine for Actors {
    fn apply(&self, Dispatch { newcomers, is_fault, rewiring, messages }: Dispatch) {
        let (common, arbiters) = (&*self.common, self.common.arbiters.wait());
        if arbiters.is_empty() {
            return;
        }
        for newcomer in newcomers {
            common.status.record(newcomer.enrolment());
            let member = self.setup.newcomer(newcomer);
            let arbiter = &arbiters[self.spawned.fetch_add(1, Relaxed) % arbiters.len()];
            common.directory.add(member.address(), MemberActor::start_on(arbiter, member));
        }
        if is_fault && !common.lossy.swap(true, Relaxed) {
            common.wake_main.notify_one();
        }
        // Nothing crosses the changed network until the clerk has its command. Otherwise some
        // members could rejoin ahead of the rest, and the outcome would depend on timing.
        let _network = rewiring.map(|rewiring| {
            let mut network = common.network.lock();
            network.rewire(rewiring);
            network
        });
        for (to, message) in messages {
            common
                .directory
                .send(to, Envelope::new(Some(Packet::Plain(Address::User, message)), None));
        }
    }

    fn inquire(&self) {
        if self.common.arbiters.get().is_some_and(|arbiters| !arbiters.is_empty()) {
            self.common.tell_clerk(Control::Inquire);
        }
    }

    fn stop(&self) {
        self.common.wake_main.notify_one();
        self.common.traffic.wake();
    }
}
