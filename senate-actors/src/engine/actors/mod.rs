//! The `actors` runtime: thin actix actors around the core's state machines.

mod actor;
mod border;
mod clock;
mod directory;
mod dispatcher;
mod send_queue;
mod worker;

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::JoinHandle,
};

use actor::{Envelope, MemberActor};
pub(crate) use border::{Border, Export};
use clock::Traffic;
use directory::Directory;
use dispatcher::Dispatcher;
use parking_lot::Mutex;
use senate_core::{
    NodeId, Pace, RunError,
    internal::{
        Address, Control, Dispatch, Framer, Member, Network, Newcomer, Packet, Setup, TenantId,
    },
};
use worker::{News, Unstarted, Work, Worker, address_for};

use super::{Engine, spawn, status::Status};

/// What all threads of one senate share. None of it is protocol state.
struct Common {
    status: Arc<Status>,
    directory: Directory,
    framer: Framer,
    /// Whether any fault has been injected. Until then no member ticks.
    lossy: AtomicBool,
    /// Whether messages are delayed. With neither, they skip `network`, and no clock runs.
    takes_time: bool,
    network: Mutex<Network>,
    traffic: Arc<Traffic>,
    workers: Vec<Worker>,
    /// Whether every thread has started.
    started: OnceLock<bool>,
    clock: Mutex<Option<JoinHandle<()>>>,
    /// See `SendQueue`. In eager pace envelopes should rather pile up, and be merged.
    depth_first: bool,
    border: Option<Border>,
    is_leaving: AtomicBool,
}

#[derive(Clone)]
pub(crate) struct Actors {
    common: Arc<Common>,
    setup: Arc<Setup>,
}

/// The engine, and the body of its main thread.
pub(crate) fn prepare(
    setup: Arc<Setup>,
    status: Arc<Status>,
    border: Option<Border>,
) -> Result<(Actors, impl FnOnce() + Send), RunError> {
    let secret = || {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map(|()| secret)
    };
    let (founders, places) = setup.assign_threads();
    let (workers, work): (_, Vec<_>) = founders.iter().map(|_| Worker::new()).unzip();
    let directory =
        Directory::new(places, setup.first_founder(), setup.node_count(), founders.len());
    if let Some(Border { rows, .. }) = &border {
        let others =
            (0..rows.len()).filter(|&row| !rows[row]).map(|row| Address::Node(NodeId::new(row)));
        others.chain([Address::Clerk]).for_each(|other| directory.leave_out(other));
    }
    let network = setup.network();
    let common = Arc::new(Common {
        status,
        directory,
        framer: setup
            .framer(secret)
            .map_err(|error| RunError::Stopped(format!("no key could be drawn: {error}")))?,
        lossy: AtomicBool::new(setup.is_faulty()),
        takes_time: network.takes_time(),
        network: Mutex::new(network),
        traffic: Arc::default(),
        workers,
        started: OnceLock::new(),
        clock: Mutex::new(None),
        depth_first: setup.pace() == Pace::Lockstep,
        border,
        is_leaving: AtomicBool::new(false),
    });
    let mut threads = founders.into_iter().zip(work).enumerate();
    let (own, mut crew) = (threads.next(), Crew { common: common.clone(), others: Vec::new() });
    for (thread, (tenants, work)) in threads {
        let (common, setup) = (common.clone(), setup.clone());
        crew.others.push(spawn("senate", move || {
            work.run(found(&common, &setup, thread, &tenants), false)
        })?);
    }
    let engine = Actors { common, setup: setup.clone() };
    Ok((engine, move || own.into_iter().for_each(|(_, own)| crew.run_main(&setup, own))))
}

/// The threads besides the main one. However that ends, or fails to start, they end with it.
struct Crew {
    common: Arc<Common>,
    others: Vec<JoinHandle<()>>,
}

impl Crew {
    fn run_main(&self, setup: &Setup, (tenants, work): (Vec<TenantId>, Work)) {
        let common = &self.common;
        let founders = found(common, setup, 0, &tenants);
        common.tell_clerk(Control::Start);
        if setup.is_faulty() || common.takes_time {
            common.start_clock();
        }
        common.started.get_or_init(|| true);
        work.run(founders, self.others.is_empty());
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.common.started.get_or_init(|| false);
        self.common.stop_workers();
        let clock = self.common.clock.lock().take();
        // Their panics have already been posted.
        self.others.drain(..).chain(clock).for_each(|thread| drop(thread.join()));
    }
}

/// Makes one thread's founders. It allocates part by part rather than actor by actor, so that a round
/// reads a few dense runs of memory, which the processor fetches ahead.
fn found(
    common: &Arc<Common>,
    setup: &Setup,
    thread: usize,
    tenants: &[TenantId],
) -> Vec<Unstarted> {
    let addresses = tenants
        .iter()
        .map(|&id| Address::Tenant(id))
        .chain(common.directory.nodes_and_clerk_on(thread));
    let members: Vec<_> = addresses.map(|address| setup.founder(address)).collect();
    Dispatcher::open(common.clone(), thread);
    members.into_iter().map(|member| common.list(member)).collect()
}

impl Common {
    fn list(&self, member: Box<dyn Member>) -> Unstarted {
        let (address, (mailbox, actor)) =
            (member.address(), address_for(MemberActor(Some(member))));
        self.directory.add(address, mailbox);
        actor
    }

    fn tell(&self, to: Address, message: Packet) {
        self.directory.send(to, Envelope::new(Some(message), None));
    }

    fn tell_clerk(&self, control: Control) {
        self.tell(Address::Clerk, Packet::Plain(Address::User, control.into()));
    }

    fn start_clock(self: &Arc<Self>) {
        let common = self.clone();
        let clock = spawn("senate-clock", move || clock::run(&common));
        *self.clock.lock() = clock.map_err(|why| self.status.fail_with(why)).ok();
    }

    fn stop_workers(&self) {
        self.workers.iter().for_each(|worker| worker.tell(News::Stop));
    }
}

impl Actors {
    fn start_newcomers(&self, newcomers: Vec<Newcomer>) {
        let common = &self.common;
        // A lone newcomer sits with the clerk, since its sitting has no other member to wait for.
        let (count, threads) = (newcomers.len(), common.workers.len());
        for (number, newcomer) in newcomers.into_iter().enumerate() {
            common.status.record(newcomer.enrolment());
            let actor = common.list(self.setup.newcomer(newcomer));
            common.workers[number * threads / count].tell(News::Start(actor));
        }
    }
}

impl Engine for Actors {
    fn apply(&self, mut dispatch: Dispatch) {
        let common = &self.common;
        if !common.started.wait() {
            return;
        }
        self.start_newcomers(std::mem::take(&mut dispatch.newcomers));
        dispatch.complete(|| common.status.with_journal(|journal| journal.present()));
        if dispatch.is_fault && !common.lossy.swap(true, Relaxed) && !common.takes_time {
            common.start_clock();
        }
        // Nothing crosses the changed network until the clerk has its command. Otherwise some
        // members could rejoin ahead of the rest, and the outcome would depend on timing.
        let _network = dispatch.rewiring.take().map(|rewiring| {
            let mut network = common.network.lock();
            network.rewire(rewiring);
            network
        });
        for (to, message) in dispatch.into_messages() {
            common.tell(to, Packet::Plain(Address::User, message));
        }
    }

    fn inquire(&self) {
        if self.common.started.get() == Some(&true) {
            self.common.tell_clerk(Control::Inquire);
        }
    }

    fn stop(&self) {
        self.common.stop_workers();
        self.common.traffic.wake();
    }
}
