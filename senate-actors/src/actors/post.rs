//! Each arbiter's outbox: runs a machine, then sends what it said.

use std::{
    cell::RefCell,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use senate_core::internal::{Address, Courier, Machine, Note, Outbox};

use super::{
    Chamber,
    host::{Letter, Task},
};

thread_local! {
    static POST: RefCell<Option<Post>> = const { RefCell::new(None) };
}

pub(super) struct Post {
    chamber: Arc<Chamber>,
    lane: usize,
    out: Outbox,
    due: Vec<(Address, Letter)>,
    /// Letters for branches of the tree on this thread. They go out one at a time, newest first,
    /// so a round walks each branch depth first and finds it in cache. The arbiter's own queue
    /// would walk it breadth first, at several times the cost in a large senate.
    held: Vec<(Address, Letter)>,
    /// Whether one of `held` is on its way.
    pacing: bool,
}

/// actix catches no panic, so a fault of ours would otherwise be an endless wait.
struct ReportPanic<'a>(&'a Chamber);

impl Drop for ReportPanic<'_> {
    fn drop(&mut self) {
        self.0.board.fail("an actor panicked");
    }
}

impl Post {
    pub(super) fn open(chamber: Arc<Chamber>, lane: usize) {
        POST.set(Some(Self {
            chamber,
            lane,
            out: Outbox::default(),
            due: Vec::new(),
            held: Vec::new(),
            pacing: false,
        }));
    }

    /// `paced` is the letter's flag.
    #[inline]
    pub(super) fn serve<M: Machine>(
        machine: Option<&mut M>,
        paced: bool,
        work: impl FnOnce(&mut M, &Courier, &mut Outbox),
    ) {
        POST.with_borrow_mut(|post| {
            let Some(post) = post.as_mut().filter(|post| !post.chamber.board.is_stopping()) else {
                return;
            };
            if let Some(machine) = machine {
                let (chamber, from) = (&*post.chamber, machine.address());
                let (lane, on_panic) = (&chamber.board.lanes[post.lane], ReportPanic(chamber));
                (post.out.observed, post.out.lossy) =
                    (chamber.board.is_observed(), chamber.lossy.load(Relaxed));
                lane.enter(from);
                work(machine, &chamber.courier, &mut post.out);
                lane.enter(Address::Clerk);
                std::mem::forget(on_panic);
                post.dispatch(from);
            }
            if paced || !post.pacing {
                post.pacing = !post.held.is_empty();
                if let Some((to, mut letter)) = post.held.pop() {
                    letter.paced = true;
                    post.chamber.directory.send(to, letter);
                }
            }
        });
    }

    /// Counts and notes go first: any message may be the one that lets the senate settle.
    fn dispatch(&mut self, from: Address) {
        let (chamber, out) = (&*self.chamber, &mut self.out);
        let mut network = out.lossy.then(|| chamber.network.lock());
        for (to, mut message) in out.messages.drain(..) {
            let hold = chamber.depth_first && chamber.directory.is_branch_of(to, self.lane);
            if !hold {
                message.unshare();
            }
            let letters = if hold { &mut self.held } else { &mut self.due };
            let parcel = chamber.courier.pack(from, to, message, &mut out.counts);
            match &mut network {
                Some(network) => network.carry(from, to, parcel, &mut out.counts, |parcel| {
                    letters.push((to, Letter::new(Some(parcel), Some(chamber.traffic.enter()))));
                }),
                None => letters.push((to, Letter::new(Some(parcel), None))),
            }
        }
        drop(network);
        chamber.board.lanes[self.lane].publish(&out.counts);
        if !out.notes.is_empty() {
            out.notes.iter().for_each(|note| chamber.act_on(note));
            chamber.board.record(out.notes.drain(..));
        }
        self.due.drain(..).for_each(|(to, letter)| chamber.directory.send(to, letter));
    }
}

impl Chamber {
    fn act_on(&self, note: &Note) {
        match *note {
            Note::Crashed(id) => self.instruct_clerk(move |clerk, out| {
                clerk.check(id);
                clerk.proceed(out);
            }),
            Note::Left(id) => {
                self.directory.with_tenant(id, |actor| actor.do_send(Task::LEAVE));
                self.directory.remove_tenant(id);
                self.network.lock().forget(id);
            }
            _ => {}
        }
    }
}
