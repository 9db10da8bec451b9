//! Each arbiter's outbox: runs a machine, then sends what it said.

use std::{
    cell::RefCell,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use senate_core::internal::{Address, Courier, Machine, Note, Outbox};

use super::{
    Chamber,
    host::{Letter, Task},
    sorter::{Letters, Route, Sorter},
};

thread_local! {
    static POST: RefCell<Option<Post>> = const { RefCell::new(None) };
}

pub(super) struct Post {
    chamber: Arc<Chamber>,
    lane: usize,
    out: Outbox,
    sorter: Sorter,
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
        let sorter = Sorter::new(lane, chamber.board.lanes.len());
        POST.set(Some(Self { chamber, lane, out: Outbox::default(), sorter }));
    }

    pub(super) fn accept(bag: Letters) {
        POST.with_borrow_mut(|post| {
            if let Some(post) = post {
                post.sorter.accept(bag);
                post.sorter.send(&post.chamber, false);
            }
        });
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
            post.sorter.send(&post.chamber, paced);
        });
    }

    /// Counts and notes go before letters: any message may be the one that lets the senate settle.
    fn dispatch(&mut self, from: Address) {
        let (chamber, out) = (&*self.chamber, &mut self.out);
        let mut network = out.lossy.then(|| chamber.network.lock());
        for (to, mut message) in out.messages.drain(..) {
            let route = if chamber.depth_first {
                chamber.directory.route(from, to, self.lane)
            } else {
                Route::Express
            };
            if route != Route::Via(self.lane) {
                message.unshare();
            }
            let parcel = chamber.courier.pack(from, to, message, &mut out.counts);
            match &mut network {
                Some(network) => network.carry(from, to, parcel, &mut out.counts, |parcel| {
                    let letter = Letter::new(Some(parcel), Some(chamber.traffic.enter()));
                    self.sorter.add(route, to, letter);
                }),
                None => self.sorter.add(route, to, Letter::new(Some(parcel), None)),
            }
        }
        drop(network);
        chamber.board.lanes[self.lane].publish(&out.counts);
        if !out.notes.is_empty() {
            out.notes.iter().for_each(|note| chamber.act_on(note));
            chamber.board.record(out.notes.drain(..));
        }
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
