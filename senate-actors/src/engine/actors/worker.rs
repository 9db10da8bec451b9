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

use super::{
    actor::MemberActor,
    dispatcher::{Closer, Dispatcher},
    send_queue::Batch,
};

/// How long a thread with nothing to do looks out for the others' answers before it sleeps.
const SPIN: Duration = Duration::from_micros(50);
/// A busy thread looks for news from others after this many polls.
const POLLS_BETWEEN_NEWS: usize = 16;

thread_local! {
    /// The slots of this thread's actors that have mail.
    static READY: RefCell<VecDeque<u32>> = const { RefCell::new(VecDeque::new()) };
    /// The id of its own worker.
    static OWN_WORKER: Cell<usize> = const { Cell::new(0) };
}

/// An actor whose address works before it starts.
pub(super) type Unstarted = (MemberActor, AddressReceiver<MemberActor>);

pub(super) fn address_for(actor: MemberActor) -> (Addr<MemberActor>, Unstarted) {
    let (sender, receiver) = channel::channel(0);
    (Addr::new(sender), (actor, receiver))
}

/// What other threads tell a worker.
pub(super) enum News {
    Start(Unstarted),
    /// The actor in this slot has mail.
    Wake(u32),
    /// Envelopes for this thread to put in its mailboxes.
    Deliver(Batch),
    Stop,
}

#[derive(Clone)]
pub(super) struct Worker(Arc<mpsc::Sender<News>>);

impl Worker {
    pub(super) fn new() -> (Self, Work) {
        let (sender, news) = mpsc::channel();
        let worker = Self(Arc::new(sender));
        (worker.clone(), Work { worker, news })
    }

    pub(super) fn tell(&self, news: News) {
        // If the thread has ended, the status says why.
        let _ = self.0.send(news);
    }

    fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

struct SlotWaker {
    slot: u32,
    worker: Worker,
}

impl Wake for SlotWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if OWN_WORKER.get() == self.worker.id() {
            READY.with_borrow_mut(|ready| ready.push_back(self.slot));
        } else {
            self.worker.tell(News::Wake(self.slot));
        }
    }
}

struct Slot {
    waker: Waker,
    actor: Option<ContextFut<MemberActor, Context<MemberActor>>>,
}

pub(super) struct Work {
    worker: Worker,
    news: mpsc::Receiver<News>,
}

impl Work {
    /// Runs these actors, and any that are sent later, until it is told to stop.
    pub(super) fn run(self, founders: Vec<Unstarted>, is_alone: bool) {
        let _closer = Closer;
        let (mut slots, mut unused) = (Vec::with_capacity(founders.len()), Vec::new());
        OWN_WORKER.set(self.worker.id());
        founders.into_iter().for_each(|actor| self.start(actor, &mut slots, None));
        loop {
            let mut polls = 0;
            while polls < POLLS_BETWEEN_NEWS
                && let Some(slot) = READY.with_borrow_mut(VecDeque::pop_front)
            {
                let Slot { waker, actor } = &mut slots[slot as usize];
                let has_ended = |actor: &mut _| {
                    Future::poll(Pin::new(actor), &mut task::Context::from_waker(waker)).is_ready()
                };
                unused.extend(actor.take_if(has_ended).map(|_| slot));
                polls += 1;
            }
            let awaited = (polls == 0).then(|| self.wait(is_alone));
            for news in awaited.into_iter().chain(self.news.try_iter()) {
                match news {
                    News::Start(actor) => self.start(actor, &mut slots, unused.pop()),
                    News::Wake(slot) => READY.with_borrow_mut(|ready| ready.push_back(slot)),
                    News::Deliver(batch) => Dispatcher::accept(batch),
                    News::Stop => return,
                }
            }
        }
    }

    fn start(&self, (actor, mailbox): Unstarted, slots: &mut Vec<Slot>, unused: Option<u32>) {
        let slot = unused.unwrap_or(slots.len() as u32);
        if unused.is_none() {
            let waker = Arc::new(SlotWaker { slot, worker: self.worker.clone() }).into();
            slots.push(Slot { waker, actor: None });
        }
        let Slot { waker, actor: place } = &mut slots[slot as usize];
        *place = Some(Context::with_receiver(mailbox).into_future(actor));
        waker.wake_by_ref();
    }

    fn wait(&self, is_alone: bool) -> News {
        Dispatcher::before_rest();
        let started = Instant::now();
        while !is_alone && started.elapsed() < SPIN {
            match self.news.try_recv() {
                Ok(news) => return news,
                Err(_) => std::thread::yield_now(),
            }
        }
        self.news.recv().unwrap_or(News::Stop)
    }
}
