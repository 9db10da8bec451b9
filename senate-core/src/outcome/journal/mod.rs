//! The user's record of a senate, kept from the notes of its members.

mod settled;

use std::sync::Arc;

use settled::SettledState;

use super::{
    awaiting::{Awaiting, ReadyReply},
    event::Event,
    listeners::{Broadcast, Listeners},
    report::Applied,
    state::Outcome,
    stats::Stats,
};
use crate::{
    admission::Admission,
    model::{Founders, TenantId, Terms},
    protocol::message::{Address, Counts, EventKind, Note, RawEvent, Reason},
    scenario::Scenario,
};

pub struct Journal {
    settled: SettledState,
    /// The notes that take effect when the senate next settles.
    pending: Vec<Note>,
    /// The tenants that events have named since then, some perhaps twice.
    named: Vec<TenantId>,
    rounds_so_far: usize,
    /// How many commands were done when it last settled.
    done: Option<u64>,
    /// The command that it is at work on.
    working_on: Option<u64>,
    stalled: Option<Vec<Address>>,
    listeners: Listeners,
    awaiting: Awaiting,
}

/// The events of one note, which the listeners have yet to hear.
#[must_use]
pub struct Announcement {
    broadcast: Broadcast,
    /// Those who wait learn that the senate has settled only once the listeners have heard it.
    settled_news: Option<SettledNews>,
}

impl Announcement {
    /// Calls the listeners, which may block.
    pub fn tell_listeners(&mut self) {
        self.broadcast.tell();
    }
}

/// What those who wait are told when the senate settles.
struct SettledNews {
    commands: u64,
    replies: Vec<ReadyReply>,
}

impl Journal {
    pub(crate) fn new(
        scenario: &Scenario,
        own: Founders,
        admission: Admission,
        settings: serde_json::Value,
    ) -> Self {
        Self {
            settled: SettledState::new(scenario, own, admission, settings),
            pending: Vec::new(),
            named: Vec::new(),
            rounds_so_far: 0,
            done: None,
            working_on: None,
            stalled: None,
            listeners: Listeners::default(),
            awaiting: Awaiting::default(),
        }
    }

    /// The listener gets each event from now on, until it returns false.
    pub fn listen(&mut self, listener: impl FnMut(&Event) -> bool + Send + 'static) {
        self.listeners.add(Box::new(listener));
    }

    pub fn is_observed(&self) -> bool {
        !self.listeners.is_empty()
    }

    /// Calls `reply` with what these tenants have once the command has had its full effect.
    pub fn await_command(
        &mut self,
        command: u64,
        tenants: Vec<TenantId>,
        reply: impl FnOnce(Applied) + Send + 'static,
    ) {
        self.awaiting.add(command, tenants, Box::new(reply));
    }

    /// How many commands were done when it last settled.
    pub fn commands_done(&self) -> Option<u64> {
        self.done
    }

    /// Whether this many commands have had their full effect, and nothing but later ones is under way.
    pub fn is_settled(&self, commands: u64) -> bool {
        self.done.is_some_and(|done| done >= commands)
            && self.working_on.is_none_or(|current| current > commands)
    }

    pub fn is_at_rest(&self) -> bool {
        self.done.is_some() && self.working_on.is_none()
    }

    /// How many rounds the first sitting has had.
    pub fn rounds_so_far(&self) -> usize {
        self.rounds_so_far
    }

    /// Whom the clerk gave up waiting for, if it did.
    pub fn stalled(&self) -> Option<&[Address]> {
        self.stalled.as_deref()
    }

    /// The tenants that have left by themselves, and whose names are free again. Each is given once.
    pub fn take_forgotten(&mut self) -> Vec<(TenantId, Arc<str>)> {
        self.settled.take_freed_names()
    }

    /// It is empty for a tenant that is no longer listed.
    pub fn name(&self, address: Address) -> &str {
        self.settled.name(address)
    }

    /// The tenants whose orchestrators have started, and have not stopped.
    pub fn present(&self) -> Vec<(TenantId, Terms)> {
        self.settled.present()
    }

    /// The last settled state.
    pub fn outcome(&self) -> Outcome {
        self.settled.outcome(self.listeners.panics())
    }

    /// All that an excerpt is made from.
    #[cfg(feature = "nats")]
    pub fn source(&self) -> super::excerpt::ExcerptSource {
        self.settled.excerpt_source(self.outcome())
    }

    /// Enters a note and tells the listeners, for a caller that holds no lock.
    pub fn record(&mut self, note: Note, totals: impl Fn() -> (Counts, f64)) {
        if let Some(mut announcement) = self.enter(note, &totals) {
            announcement.tell_listeners();
            self.conclude(announcement);
        }
    }

    /// Enters a note. `totals` gives the counts and the seconds so far, and is called when the senate
    /// settles.
    ///
    /// If there is an announcement, the caller tells it and gives it to [`conclude`](Self::conclude).
    /// Until then it may read the journal and enrol newcomers, but must enter no other note.
    pub fn enter(
        &mut self,
        note: Note,
        totals: &dyn Fn() -> (Counts, f64),
    ) -> Option<Announcement> {
        let mut settled_news = None;
        match note {
            Note::Settled { commands } => {
                let (counts, seconds) = totals();
                settled_news = Some(self.settle(commands, Stats::new(&counts, seconds)));
            }
            Note::Unsettled { command } => self.working_on = Some(command),
            Note::Stalled(silent) => self.stalled = Some(silent),
            Note::Event(event) => self.announce(event, None),
            Note::Clock(now) => self.settled.set_clock(now),
            Note::Enrolled { id, name, standing, keep } => {
                self.settled.enrol(id, name, standing, keep);
            }
            Note::WaitingFor(_) | Note::Failed(_) => {}
            note => self.keep_until_settled(note),
        }
        if let Some(broadcast) = self.listeners.lend() {
            return Some(Announcement { broadcast, settled_news });
        }
        if let Some(settled_news) = settled_news {
            self.publish(settled_news);
        }
        None
    }

    pub fn conclude(&mut self, announcement: Announcement) {
        self.listeners.take_back(announcement.broadcast);
        if let Some(settled_news) = announcement.settled_news {
            self.publish(settled_news);
        }
    }

    fn keep_until_settled(&mut self, note: Note) {
        match &note {
            Note::Changed(catalog) => self.settled.learn_names(catalog.clone()),
            Note::Round(_) => self.rounds_so_far += 1,
            _ => {}
        }
        if let Some((id, kind, reason)) = event_of(&note) {
            if !self.settled.track_presence(id, &note) {
                return;
            }
            self.announce(RawEvent::of(id, kind), reason);
        }
        self.pending.push(note);
    }

    fn settle(&mut self, commands: u64, stats: Stats) -> SettledNews {
        let leavers = self.settled.advance(std::mem::take(&mut self.pending), stats);

        let mut named = std::mem::take(&mut self.named);
        named.sort_unstable();
        named.dedup();
        for id in named {
            if let Some((reason, why)) = self.settled.why_unseated(id) {
                self.announce(RawEvent::of(id, EventKind::Unplaced).detail(why), Some(reason));
            }
        }
        self.announce(RawEvent::new(EventKind::Settled), None);
        self.named.clear();

        let report_on = |id| self.settled.report_on(id);
        let replies = self.awaiting.take_replies(commands, &report_on);
        for &(id, _) in &leavers {
            self.awaiting.keep_last_report(id, &report_on);
        }
        for (id, why) in leavers {
            self.settled.see_off(id, why);
        }
        SettledNews { commands, replies }
    }

    fn publish(&mut self, settled_news: SettledNews) {
        self.done = Some(settled_news.commands);
        self.working_on = None;
        self.stalled = None;
        for reply in settled_news.replies {
            reply.send();
        }
    }

    /// Puts names to the event's ids, and queues it for the listeners.
    fn announce(&mut self, raw: RawEvent, reason: Option<Reason>) {
        if self.listeners.is_empty() {
            return;
        }
        let RawEvent { kind, sitting, round, tenant, nodes, utility, detail } = raw;
        if let Some(id) = tenant {
            self.named.push(id);
        }
        let event = Event {
            kind,
            at: self.settled.now(),
            sitting: sitting.map(|sitting| sitting.0),
            round,
            tenant: tenant.map(|id| self.name(Address::Tenant(id)).to_owned()),
            nodes: nodes.iter().map(|&node| self.name(Address::Node(node)).to_owned()).collect(),
            utility,
            reason,
            detail,
        };
        self.listeners.queue(event);
    }
}

/// For a note about a tenant's presence: the tenant, and the kind and reason of its event.
fn event_of(note: &Note) -> Option<(TenantId, EventKind, Option<Reason>)> {
    Some(match *note {
        Note::Joined(id) => (id, EventKind::Joined, None),
        Note::Left(id, why @ Reason::Finished) => (id, EventKind::Finished, Some(why)),
        Note::Left(id, why @ Reason::GaveUp) => (id, EventKind::GaveUp, Some(why)),
        Note::Left(id, why) => (id, EventKind::Released, Some(why)),
        Note::Preempted(id) => (id, EventKind::Preempted, Some(Reason::Preempted)),
        Note::Crashed(id) => (id, EventKind::Crashed, None),
        Note::Dropped(id) => (id, EventKind::Dropped, Some(Reason::Crashed)),
        Note::Rejoined(id) => (id, EventKind::Rejoined, None),
        _ => return None,
    })
}
