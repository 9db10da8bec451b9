//! One thread of actors.
//!
//! It polls them itself, outside any async runtime. So the heuristics, hooks and listeners that they
//! call may block, or start a runtime of their own, just as they may on the simulator. They lie side by
//! side in one list, as a general executor's tasks do not, which saves a large run many cache misses.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    pin::Pin,
    sync::{Arc, mpsc},
    task::{self, Wake, Waker},
    time::{Duration, Instant},
};

use actix::{
    Addr, Context,
    dev::{
        ContextFut,
        channel::{self, AddressReceiver},
    },
};
use senate_core::internal::Member;

use super::actor::{
    EnvelopeBatch, InstalledService, MemberActor, ThreadService, start_burst, with_service,
};

/// How long a thread with nothing to do looks out for the others' answers before it sleeps.
const SPIN: Duration = Duration::from_micros(50);
/// A busy thread looks for jobs from others after this many polls.
const POLLS_BETWEEN_JOBS: usize = 16;

thread_local! {
    /// The slots of this thread's actors that have mail.
    static READY: RefCell<VecDeque<u32>> = const { RefCell::new(VecDeque::new()) };
    /// The id of this thread's worker.
    static OWN_WORKER: Cell<usize> = const { Cell::new(0) };
}

fn mark_ready(slot: u32) {
    READY.with_borrow_mut(|ready| ready.push_back(slot));
}

/// An actor whose address works before it starts.
pub(super) struct UnstartedActor {
    actor: MemberActor,
    mailbox: AddressReceiver<MemberActor>,
}

impl UnstartedActor {
    pub(super) fn new(member: Box<dyn Member>) -> (Addr<MemberActor>, Self) {
        let (sender, mailbox) = channel::channel(0);
        (Addr::new(sender), Self { actor: MemberActor(Some(member)), mailbox })
    }
}

/// What other threads ask of a worker.
pub(super) enum WorkerJob {
    Start(UnstartedActor),
    /// Poll the actor in this slot, which has mail.
    Wake(u32),
    /// Put these envelopes in this thread's mailboxes.
    Deliver(EnvelopeBatch),
    Stop,
}

#[derive(Clone)]
pub(super) struct WorkerHandle(Arc<mpsc::Sender<WorkerJob>>);

impl WorkerHandle {
    pub(super) fn send(&self, job: WorkerJob) {
        // If the thread has ended, the status says why.
        let _ = self.0.send(job);
    }

    fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

struct SlotWaker {
    slot: u32,
    worker: WorkerHandle,
}

impl Wake for SlotWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if OWN_WORKER.get() == self.worker.id() {
            mark_ready(self.slot);
        } else {
            self.worker.send(WorkerJob::Wake(self.slot));
        }
    }
}

struct ActorSlot {
    waker: Waker,
    actor: Option<ContextFut<MemberActor, Context<MemberActor>>>,
}

/// The running actors of one thread.
struct ActorSlots {
    worker: WorkerHandle,
    slots: Vec<ActorSlot>,
    /// The slots whose actors have stopped.
    unused: Vec<u32>,
}

impl ActorSlots {
    fn start(&mut self, unstarted: UnstartedActor) {
        let slot = self.unused.pop().unwrap_or_else(|| self.add_slot());
        let running = Context::with_receiver(unstarted.mailbox).into_future(unstarted.actor);
        self.slots[slot as usize].actor = Some(running);
        mark_ready(slot);
    }

    fn add_slot(&mut self) -> u32 {
        let slot = self.slots.len() as u32;
        let waker = Arc::new(SlotWaker { slot, worker: self.worker.clone() }).into();
        self.slots.push(ActorSlot { waker, actor: None });
        slot
    }

    /// Polls some of the actors that have mail, and says whether there were any.
    fn poll_some(&mut self) -> bool {
        for polls in 0..POLLS_BETWEEN_JOBS {
            let Some(slot) = READY.with_borrow_mut(VecDeque::pop_front) else { return polls > 0 };
            let ActorSlot { waker, actor } = &mut self.slots[slot as usize];
            let Some(running) = actor else { continue };
            start_burst();
            if Future::poll(Pin::new(running), &mut task::Context::from_waker(waker)).is_ready() {
                *actor = None;
                self.unused.push(slot);
            }
        }
        true
    }
}

pub(super) struct Worker {
    handle: WorkerHandle,
    jobs: mpsc::Receiver<WorkerJob>,
    /// Whether it is the senate's only one, so that no other's answer is worth spinning for.
    is_alone: bool,
}

impl Worker {
    pub(super) fn new(is_alone: bool) -> Self {
        let (sender, jobs) = mpsc::channel();
        Self { handle: WorkerHandle(Arc::new(sender)), jobs, is_alone }
    }

    pub(super) fn handle(&self) -> WorkerHandle {
        self.handle.clone()
    }

    /// Runs these actors, and any that are sent later, until it is told to stop.
    pub(super) fn run(self, founders: Vec<UnstartedActor>, service: Box<dyn ThreadService>) {
        let _service = InstalledService::new(service);
        OWN_WORKER.set(self.handle.id());
        let mut actors = ActorSlots {
            worker: self.handle(),
            slots: Vec::with_capacity(founders.len()),
            unused: Vec::new(),
        };
        for founder in founders {
            actors.start(founder);
        }
        loop {
            let was_busy = actors.poll_some();
            let mut next_job = if was_busy { self.jobs.try_recv().ok() } else { Some(self.wait()) };
            while let Some(job) = next_job {
                match job {
                    WorkerJob::Start(actor) => actors.start(actor),
                    WorkerJob::Wake(slot) => mark_ready(slot),
                    WorkerJob::Deliver(batch) => with_service(|service| service.accept(batch)),
                    WorkerJob::Stop => return,
                }
                next_job = self.jobs.try_recv().ok();
            }
        }
    }

    fn wait(&self) -> WorkerJob {
        with_service(|service| service.before_rest());
        let started = Instant::now();
        while !self.is_alone && started.elapsed() < SPIN {
            match self.jobs.try_recv() {
                Ok(job) => return job,
                Err(_) => std::thread::yield_now(),
            }
        }
        self.jobs.recv().unwrap_or(WorkerJob::Stop)
    }
}
