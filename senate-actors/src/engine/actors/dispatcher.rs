//! Each thread's router, with the transport that takes its packets to the actors' mailboxes.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use senate_core::{
    Pace,
    internal::{
        Address, Control, Counts, Faulty, Hop, Loss, Member, Packet, Router, TenantId, Transport,
    },
};

use super::{
    actor::{Envelope, EnvelopeBatch, ThreadService},
    border::{Exporting, Exports},
    common::Common,
    directory::Lane,
    send_queue::SendQueue,
};
use crate::engine::status::Status;

/// The actors' own transport.
struct Mailboxes<'a> {
    common: &'a Common,
    queue: &'a mut SendQueue,
    thread: usize,
    /// In lockstep envelopes go depth first. In eager pace they should rather pile up, and be merged.
    is_depth_first: bool,
    /// Whether a clock runs, which must wait for each envelope.
    is_clocked: bool,
}

impl Transport for Mailboxes<'_> {
    fn carry(&mut self, hop: Hop, mut packet: Packet, _: &mut Counts) {
        let mut lane = Lane::Express;
        if self.is_depth_first {
            lane = self.common.directory.lane(hop.from, hop.to, Some(self.thread));
        }
        if lane != Lane::Via(self.thread)
            && let Packet::Plain(_, message) = &mut packet
        {
            message.unshare();
        }
        let token = self.is_clocked.then(|| self.common.in_flight.token());
        let mut envelope = Envelope::new(packet, token);
        envelope.is_new_work = matches!((hop.from, hop.to), (Address::Clerk, Address::Tenant(_)));
        self.queue.add(lane, hop.to, envelope);
    }

    fn disconnect(&mut self, tenant: TenantId) {
        self.common.directory.remove(tenant);
    }
}

/// Fails the senate if it is dropped. actix catches no panic, so a fault of ours would otherwise be an
/// endless wait.
struct FailOnPanic<'a>(&'a Status);

impl Drop for FailOnPanic<'_> {
    fn drop(&mut self) {
        self.0.fail("an actor panicked");
    }
}

pub(super) struct Dispatcher {
    common: Arc<Common>,
    thread: usize,
    is_depth_first: bool,
    router: Router,
    queue: SendQueue,
    exports: Exports,
}

impl Dispatcher {
    pub(super) fn new(common: Arc<Common>, thread: usize) -> Self {
        let mut router = common.setup.router(&common.secret);
        router.out.may_forget = true;
        Self {
            thread,
            is_depth_first: common.setup.pace() == Pace::Lockstep,
            router,
            queue: SendQueue::new(thread, common.workers.len()),
            exports: Exports::default(),
            common,
        }
    }

    fn run(&mut self, member: &mut dyn Member, packet: Option<Packet>) {
        let address = member.address();
        let loss = self.common.loss();
        let status = &self.common.status;
        self.router.out.observed = status.is_observed();
        self.router.out.set_loss(loss);
        status.threads[self.thread].enter(address);
        let fail_on_panic = FailOnPanic(status);
        self.router.run(member, packet);
        std::mem::forget(fail_on_panic);

        // The envelopes are only queued here. Counts and notes are posted before they go, since any
        // message may be the one that lets the senate settle.
        let for_clerk = self.route(address, loss);
        self.post_news();
        if let Some(control) = for_clerk {
            self.common.tell(Address::Clerk, control.into());
        }
        self.common.status.threads[self.thread].rest();
    }

    fn route(&mut self, from: Address, loss: Loss) -> Option<Control> {
        let Self { common, router, queue, exports, .. } = self;
        let mut mailboxes = Mailboxes {
            common,
            queue,
            thread: self.thread,
            is_depth_first: self.is_depth_first,
            is_clocked: false,
        };
        if loss == Loss::BetweenHosts {
            exports.take_notes(&mut router.out.notes);
            let directory = &common.directory;
            router.route(from, &mut Exporting { directory, exports, inner: &mut mailboxes })
        } else if loss == Loss::Anywhere || common.has_delays {
            mailboxes.is_clocked = true;
            let network = &mut *common.network.lock();
            router.route(from, &mut Faulty { network, inner: &mut mailboxes })
        } else {
            router.route(from, &mut mailboxes)
        }
    }

    fn post_news(&mut self) {
        let common = &*self.common;
        let out = &mut self.router.out;
        common.status.threads[self.thread].publish(&out.counts);
        if !out.notes.is_empty() {
            common.status.record(out.notes.drain(..));
        }
        if let Some(border) = &common.border
            && (self.exports.are_due() || common.is_leaving.load(Relaxed))
        {
            self.exports.send(border);
        }
    }
}

impl ThreadService for Dispatcher {
    fn serve(
        &mut self,
        member: Option<&mut Box<dyn Member>>,
        packet: Option<Packet>,
        is_paced: bool,
    ) {
        if self.common.status.is_stopping() {
            return;
        }
        if let Some(member) = member {
            self.run(&mut **member, packet);
        }
        if is_paced {
            self.queue.end_pacing();
        }
        self.queue.send(&self.common.directory, &self.common.workers);
    }

    fn accept(&mut self, batch: EnvelopeBatch) {
        self.queue.accept(batch);
        self.queue.send(&self.common.directory, &self.common.workers);
    }

    fn before_rest(&mut self) {
        self.queue.shrink();
        if let Some(border) = &self.common.border {
            self.exports.send(border);
        }
    }
}
