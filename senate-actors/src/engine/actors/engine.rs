//! Starts the actors' threads, and brings them the user's changes.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::JoinHandle,
};

use parking_lot::Mutex;
use senate_core::{
    NodeId, RunError,
    internal::{Address, Control, Dispatch, Newcomer, Setup, ThreadPlan},
};

use super::{
    border::Border,
    clock,
    common::Common,
    directory::Directory,
    dispatcher::Dispatcher,
    worker::{UnstartedActor, Worker, WorkerJob},
};
use crate::engine::{interface::Engine, status::Status, threads::spawn};

#[derive(Clone)]
pub(crate) struct Actors {
    pub(super) common: Arc<Common>,
}

/// Starts all threads but the main one. It returns the engine, and the body of that thread.
pub(crate) fn prepare(
    setup: Arc<Setup>,
    status: Arc<Status>,
    border: Option<Border>,
) -> Result<(Actors, impl FnOnce() + Send), RunError> {
    let ThreadPlan { mut members, places, node_threads } = setup.thread_plan();
    members[0].push(Address::Clerk);
    let threads = members.len();
    let workers: Vec<_> = (0..threads).map(|_| Worker::new(threads == 1)).collect();
    let directory = Directory::new(setup.own_founders(), places, node_threads);
    if let Some(border) = &border {
        directory.leave_out(Address::Clerk);
        for (row, &is_here) in border.rows.iter().enumerate() {
            if !is_here {
                directory.leave_out(Address::Node(NodeId::new(row)));
            }
        }
    }
    let network = setup.network();
    let common = Arc::new(Common {
        status,
        directory,
        workers: workers.iter().map(Worker::handle).collect(),
        secret: draw_secret(&setup)?,
        has_faults: AtomicBool::new(setup.is_faulty()),
        has_delays: network.takes_time(),
        network: Mutex::new(network),
        in_flight: Arc::default(),
        clock: Mutex::new(None),
        has_started: OnceLock::new(),
        border,
        is_leaving: AtomicBool::new(false),
        setup,
    });

    let mut main = MainThread { common: common.clone(), own: None, others: Vec::new() };
    for (index, (members, worker)) in members.into_iter().zip(workers).enumerate() {
        let mut thread = ActorThread { common: common.clone(), index, members, worker };
        if index == 0 {
            main.own = Some(thread);
        } else {
            main.others.push(spawn("senate", move || {
                let founders = thread.make_founders();
                thread.run(founders);
            })?);
        }
    }
    Ok((Actors { common }, move || main.run()))
}

fn draw_secret(setup: &Setup) -> Result<[u8; 32], RunError> {
    let mut secret = [0; 32];
    if setup.has_wire()
        && let Err(error) = getrandom::fill(&mut secret)
    {
        return Err(RunError::Stopped(format!("no key could be drawn: {error}")));
    }
    Ok(secret)
}

/// One thread's share of the senate.
struct ActorThread {
    common: Arc<Common>,
    index: usize,
    members: Vec<Address>,
    worker: Worker,
}

impl ActorThread {
    /// It allocates all members and then all mailboxes, rather than actor by actor. So a round reads a
    /// few dense runs of memory, which the processor fetches ahead.
    fn make_founders(&mut self) -> Vec<UnstartedActor> {
        let Common { setup, directory, .. } = &*self.common;
        let mut addresses = std::mem::take(&mut self.members);
        addresses.retain(|&address| directory.has(address));
        let members: Vec<_> = addresses.iter().map(|&address| setup.founder(address)).collect();
        members.into_iter().map(|member| directory.add(member)).collect()
    }

    fn run(self, founders: Vec<UnstartedActor>) {
        let user_calls = self.common.status.threads[self.index].user_calls.clone();
        let dispatcher = Box::new(Dispatcher::new(self.common, self.index));
        user_calls.count_during(|| self.worker.run(founders, dispatcher));
    }
}

/// However the main thread ends, or fails to start, the other threads end with it.
struct MainThread {
    common: Arc<Common>,
    own: Option<ActorThread>,
    others: Vec<JoinHandle<()>>,
}

impl MainThread {
    fn run(mut self) {
        let Some(mut own) = self.own.take() else { return };
        let common = &self.common;
        let founders = own.make_founders();
        common.tell(Address::Clerk, Control::Start.into());
        if common.setup.is_faulty() || common.has_delays {
            clock::start(common);
        }
        common.has_started.get_or_init(|| true);
        own.run(founders);
    }
}

impl Drop for MainThread {
    fn drop(&mut self) {
        self.common.has_started.get_or_init(|| false);
        self.common.stop_workers();
        let clock = self.common.clock.lock().take();
        for thread in self.others.drain(..).chain(clock) {
            // A panic has already been posted.
            let _ = thread.join();
        }
    }
}

impl Actors {
    pub(super) fn start_newcomers(&self, newcomers: Vec<Newcomer>) {
        let common = &self.common;
        let count = newcomers.len();
        for (number, newcomer) in newcomers.into_iter().enumerate() {
            if let Some(enrolment) = newcomer.enrolment() {
                common.status.enrol(enrolment);
            }
            let actor = common.directory.add(common.setup.newcomer(newcomer));
            // A lone newcomer lives with the clerk, since its sitting has no other member to wait for.
            let thread = number * common.workers.len() / count;
            common.workers[thread].send(WorkerJob::Start(actor));
        }
    }
}

impl Engine for Actors {
    fn apply(&self, mut dispatch: Dispatch) {
        let common = &self.common;
        if !common.has_started.wait() {
            return;
        }
        self.start_newcomers(std::mem::take(&mut dispatch.newcomers));
        dispatch.complete(|| common.status.with_journal(|journal| journal.present()));
        if dispatch.is_fault {
            let had_faults = common.has_faults.swap(true, Relaxed);
            if !had_faults && !common.has_delays {
                clock::start(common);
            }
        }
        // Nothing crosses a changed network until the clerk has its command. Otherwise some members
        // could rejoin ahead of the rest, and the outcome would depend on timing.
        let mut locked_network = None;
        if let Some(rewiring) = dispatch.rewiring.take() {
            locked_network.insert(common.network.lock()).rewire(rewiring);
        }
        for (to, message) in dispatch.into_messages() {
            common.tell(to, message);
        }
        drop(locked_network);
    }

    fn inquire(&self) {
        if self.common.has_started.get() == Some(&true) {
            self.common.tell(Address::Clerk, Control::Inquire.into());
        }
    }

    fn stop(&self) {
        self.common.stop_workers();
        self.common.in_flight.wake();
    }
}
