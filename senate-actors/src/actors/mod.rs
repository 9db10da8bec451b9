//! The `actors` runtime: thin actix actors around the core's state machines.

mod clock;
mod directory;
mod host;
mod post;
mod sorter;

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use actix::{Arbiter, ArbiterHandle, System};
use clock::Traffic;
use directory::Directory;
use host::{Host, Task};
use parking_lot::Mutex;
use post::Post;
use senate_core::{
    NodeId, Pace, RunError,
    internal::{
        Action, Clerk, Courier, Founding, Machine, Network, Orchestrator, Outbox, Rewiring,
        Seating, TenantId,
    },
};
use tokio::sync::Notify;

use crate::{
    board::Board,
    senate::{Engine, spawn},
};

/// What all threads of one senate share. None of it is protocol state.
struct Chamber {
    board: Arc<Board>,
    directory: Directory,
    courier: Courier,
    /// Whether any fault has been injected. Until then messages skip `network`, and no clock runs.
    lossy: AtomicBool,
    network: Arc<Mutex<Network>>,
    traffic: Arc<Traffic>,
    arbiters: OnceLock<Vec<ArbiterHandle>>,
    /// Wakes the main thread, to start the clock or to stop.
    summons: Notify,
    /// See `Sorter`. In eager pace letters should rather pile up, and be merged.
    depth_first: bool,
}

pub(crate) struct Actors {
    chamber: Arc<Chamber>,
    spawned: AtomicUsize,
}

/// The engine, and the body of its main thread.
pub(crate) fn prepare(
    founding: Arc<Founding>,
    board: Arc<Board>,
) -> Result<(Actors, impl FnOnce() + Send), RunError> {
    let secret = || {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map(|()| secret)
    };
    let Seating { threads: seating, places } = founding.seating();
    let chamber = Arc::new(Chamber {
        board,
        directory: Directory::new(places, founding.node_count(), seating.len()),
        courier: founding
            .courier(secret)
            .map_err(|error| RunError::Stopped(format!("no key could be drawn: {error}")))?,
        lossy: AtomicBool::new(founding.is_faulty()),
        network: Arc::new(Mutex::new(founding.network())),
        traffic: Arc::default(),
        arbiters: OnceLock::new(),
        summons: Notify::new(),
        depth_first: founding.tuning().pace == Pace::Lockstep,
    });
    let engine = Actors { chamber: chamber.clone(), spawned: AtomicUsize::new(0) };
    Ok((engine, move || preside(&chamber, &founding, seating)))
}

/// The actors need neither timers nor I/O, and a runtime without them parks faster.
fn bare_runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .build()
        .expect("a runtime with no drivers needs no resources")
}

/// The main thread is the first arbiter. It starts the others, and joins them at the end.
fn preside(chamber: &Arc<Chamber>, founding: &Arc<Founding>, seating: Vec<Vec<TenantId>>) {
    /// Lets the handle go on even if a thread cannot start.
    struct Unblock<'a>(&'a Chamber);
    impl Drop for Unblock<'_> {
        fn drop(&mut self) {
            self.0.arbiters.get_or_init(Vec::new);
        }
    }
    let _unblock = Unblock(chamber);
    let system = System::with_tokio_rt(bare_runtime);
    let others: Vec<_> = (1..seating.len()).map(|_| Arbiter::with_tokio_rt(bare_runtime)).collect();
    let clock = system.block_on(async {
        let handles: Vec<_> =
            [Arbiter::current()].into_iter().chain(others.iter().map(Arbiter::handle)).collect();
        for (lane, tenants) in seating.into_iter().enumerate().rev() {
            let (chamber, founding) = (chamber.clone(), founding.clone());
            let furnish = move || {
                let orchestrators = tenants.iter().map(|&id| founding.orchestrator(id));
                for (actor, id) in Host::start_all(orchestrators).into_iter().zip(tenants) {
                    chamber.directory.found_tenant(id, actor);
                }
                let ids = chamber.directory.nodes_on(lane).map(NodeId::new);
                let nodes = ids.clone().map(|id| founding.node(id));
                for (actor, id) in Host::start_all(nodes).into_iter().zip(ids) {
                    chamber.directory.found_node(id, actor);
                }
                Post::open(chamber, lane);
            };
            if lane == 0 {
                furnish();
            } else {
                handles[lane].spawn_fn(furnish);
            }
        }
        chamber.directory.found_clerk(Host::start(founding.clerk()));
        chamber.instruct_clerk(Clerk::proceed);
        chamber.arbiters.get_or_init(|| handles);
        let mut clock = None;
        while !chamber.board.is_stopping() {
            if clock.is_none() && chamber.lossy.load(Relaxed) {
                let ticking = chamber.clone();
                clock = spawn("senate-clock", move || clock::run(&ticking))
                    .inspect_err(|why| chamber.board.fail(why))
                    .ok();
            }
            chamber.summons.notified().await;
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

impl Chamber {
    fn instruct_clerk(&self, task: impl FnOnce(&mut Clerk, &mut Outbox) + Send + 'static) {
        self.directory.clerk().do_send(Task::new(task));
    }

    fn instruct(&self, id: TenantId, task: impl FnOnce(&mut Orchestrator) + Send + 'static) {
        self.directory.with_tenant(id, |actor| {
            actor.do_send(Task::new(|orchestrator, _| task(orchestrator)))
        });
    }

    fn expect_faults(&self) {
        if !self.lossy.swap(true, Relaxed) {
            self.summons.notify_one();
        }
    }
}

impl Actors {
    fn spawn<M: Machine + Send + Unpin + 'static>(
        &self,
        arbiters: &[ArbiterHandle],
        machine: M,
    ) -> actix::Addr<Host<M>> {
        Host::start_on(&arbiters[self.spawned.fetch_add(1, Relaxed) % arbiters.len()], machine)
    }
}

impl Engine for Actors {
    fn apply(&self, actions: Vec<Action>) {
        let chamber = &*self.chamber;
        let arbiters = chamber.arbiters.wait();
        for action in actions.into_iter().filter(|_| !arbiters.is_empty()) {
            match action {
                Action::Note(note) => chamber.board.record([*note]),
                Action::Spawn(orchestrator) => chamber
                    .directory
                    .add_tenant(orchestrator.id(), self.spawn(arbiters, *orchestrator)),
                Action::SpawnNode(node) => {
                    chamber.directory.add_node(node.id(), self.spawn(arbiters, *node))
                }
                Action::Revise(id, revision) => {
                    chamber.instruct(id, |orchestrator| orchestrator.revise(revision))
                }
                Action::Fuse(id, fuse) => {
                    chamber.expect_faults();
                    chamber.instruct(id, move |orchestrator| orchestrator.set_fuse(fuse));
                }
                // The network changes as the clerk hears of it. A tick in between would let some
                // members rejoin ahead of the rest, and the outcome would depend on timing.
                Action::Command(command, rewiring) => {
                    if matches!(rewiring, Some(Rewiring::Cut(_))) {
                        chamber.expect_faults();
                    }
                    let network = chamber.network.clone();
                    chamber.instruct_clerk(move |clerk, out| {
                        if let Some(rewiring) = rewiring {
                            network.lock().rewire(rewiring);
                        }
                        clerk.command(command, out);
                    });
                }
            }
        }
    }

    fn inquire(&self) {
        let board = self.chamber.board.clone();
        if self.chamber.arbiters.get().is_some_and(|arbiters| !arbiters.is_empty()) {
            self.chamber.instruct_clerk(move |clerk, _| board.answer_inquiry(clerk.waiting_for()));
        }
    }

    fn stop(&self) {
        self.chamber.summons.notify_one();
        self.chamber.traffic.wake();
    }
}
