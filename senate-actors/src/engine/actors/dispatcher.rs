//! Each thread's outbox: runs a member, then sends what it said.

use std::{
    cell::RefCell,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use senate_core::internal::{Address, Control, Member, Note, Outbox, Packet};

use super::{
    Common, Export,
    actor::Envelope,
    send_queue::{Batch, Route, SendQueue},
};

const FULL_EXPORT: usize = 1024;

thread_local! {
    static DISPATCHER: RefCell<Option<Dispatcher>> = const { RefCell::new(None) };
}

pub(super) struct Dispatcher {
    common: Arc<Common>,
    thread: usize,
    out: Outbox,
    queue: SendQueue,
    /// For other processes. They go once there are many, or this thread has nothing else to do.
    exports: Vec<Export>,
}

/// actix catches no panic, so a fault of ours would otherwise be an endless wait.
struct ReportPanic<'a>(&'a Common);

impl Drop for ReportPanic<'_> {
    fn drop(&mut self) {
        self.0.status.fail("an actor panicked");
    }
}

/// Drops the thread's dispatcher while the thread still has its locals. It may be the last to hold the
/// senate, whose mailboxes and user code use them as they are dropped.
pub(super) struct Closer;

impl Drop for Closer {
    fn drop(&mut self) {
        drop(DISPATCHER.take());
    }
}

impl Dispatcher {
    pub(super) fn open(common: Arc<Common>, thread: usize) {
        let queue = SendQueue::new(thread, common.workers.len());
        let out = Outbox { is_hosted: common.border.is_some(), ..Outbox::default() };
        DISPATCHER.set(Some(Self { common, thread, out, queue, exports: Vec::new() }));
    }

    pub(super) fn before_rest() {
        DISPATCHER.with_borrow_mut(|dispatcher| dispatcher.iter_mut().for_each(Self::export));
    }

    fn export(&mut self) {
        if let Some(border) = self.common.border.as_ref().filter(|_| !self.exports.is_empty()) {
            (border.export)(std::mem::take(&mut self.exports));
        }
    }

    pub(super) fn accept(batch: Batch) {
        DISPATCHER.with_borrow_mut(|dispatcher| {
            if let Some(dispatcher) = dispatcher {
                dispatcher.queue.accept(batch);
                dispatcher.queue.send(&dispatcher.common, false);
            }
        });
    }

    /// With no packet it is a tick. `paced` is the envelope's flag.
    #[inline]
    pub(super) fn serve(
        member: Option<&mut (dyn Member + 'static)>,
        packet: Option<Packet>,
        paced: bool,
    ) {
        DISPATCHER.with_borrow_mut(|dispatcher| {
            let Some(dispatcher) =
                dispatcher.as_mut().filter(|dispatcher| !dispatcher.common.status.is_stopping())
            else {
                return;
            };
            if let Some(member) = member {
                let (common, from) = (&*dispatcher.common, member.address());
                let (thread, on_panic) =
                    (&common.status.threads[dispatcher.thread], ReportPanic(common));
                (dispatcher.out.observed, dispatcher.out.lossy) = (
                    common.status.is_observed(),
                    dispatcher.out.is_hosted || common.lossy.load(Relaxed),
                );
                thread.enter(from);
                match packet {
                    Some(packet) => common.framer.deliver(packet, member, &mut dispatcher.out),
                    None => member.tick(&mut dispatcher.out),
                }
                thread.enter(Address::Clerk);
                std::mem::forget(on_panic);
                dispatcher.dispatch(from);
            }
            dispatcher.queue.send(&dispatcher.common, paced);
        });
    }

    /// Counts and notes go before envelopes: any message may be the one that lets the senate settle.
    fn dispatch(&mut self, from: Address) {
        let (common, out) = (&*self.common, &mut self.out);
        let mut network =
            ((out.lossy || common.takes_time) && !out.is_hosted).then(|| common.network.lock());
        let mut is_urgent = false;
        if out.is_hosted && !out.notes.is_empty() {
            self.exports
                .extend(out.notes.extract_if(.., |note| note.is_finding()).map(Export::Finding));
        }
        for (to, mut message) in out.messages.drain(..) {
            if out.is_hosted && !common.directory.has(to) {
                // Whole hosts wait for a round.
                is_urgent |= matches!((from, to), (Address::Tenant(_), Address::Tenant(_)));
                out.counts.count_sent(&message);
                self.exports.push(Export::Message(from, to, message));
                continue;
            }
            let route = if common.depth_first {
                common.directory.route(from, to, self.thread)
            } else {
                Route::Express
            };
            if route != Route::Via(self.thread) {
                message.unshare();
            }
            let packet = common.framer.pack(from, to, message, &mut out.counts);
            let Ok(packet) = packet.map_err(|why| out.notes.push(Note::Failed(why))) else {
                continue;
            };
            match &mut network {
                Some(network) => network.carry(from, to, packet, &mut out.counts, |packet| {
                    let envelope = Envelope::new(Some(packet), Some(common.traffic.enter()));
                    self.queue.add(route, to, envelope);
                }),
                None => self.queue.add(route, to, Envelope::new(Some(packet), None)),
            }
        }
        drop(network);
        common.status.threads[self.thread].publish(&out.counts);
        if !out.notes.is_empty() {
            out.notes.iter().for_each(|note| common.act_on(note));
            common.status.record(out.notes.drain(..));
        }
        if !self.exports.is_empty()
            && (is_urgent || self.exports.len() >= FULL_EXPORT || common.is_leaving.load(Relaxed))
        {
            self.export();
        }
    }
}

impl Common {
    pub(super) fn act_on(&self, note: &Note) {
        match *note {
            Note::Crashed(id) => self.tell_clerk(Control::Check(id)),
            Note::Left(id, _) => {
                self.directory.remove(Address::Tenant(id));
                self.network.lock().forget(id);
            }
            _ => {}
        }
    }
}
