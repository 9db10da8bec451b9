//! The user's record of a senate, kept from the notes of its members.

mod settling;

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;

use super::{
    Applied, Entry, Event, Outcome, Presence, Source, Stats, awaiting::Awaiting,
    history::Chronicle, listeners::Listeners,
};
use crate::{
    admission::Admission,
    heuristic::{FreeRoom, Plan},
    model::{Catalog, Grid, IdMap, Millis, TenantId, Terms},
    protocol::message::{Address, Counts, EventKind, Note, RawEvent, Reason, Standing},
    scenario::Scenario,
};

/// Its state moves only when the senate settles, so an outcome is never half a change.
pub struct Journal {
    /// The last settled state, without its tenants and history.
    state: Outcome,
    /// For the names in events, which cannot wait until the senate settles.
    newest_catalog: Arc<Catalog>,
    entries: IdMap<Entry>,
    /// Tenants that have left and are still listed, by folded name.
    released: BTreeMap<CompactString, TenantId>,
    /// Those that are no longer listed, since this was last taken.
    forgotten: Vec<(TenantId, Arc<str>)>,
    chronicle: Option<Chronicle>,
    pending: Vec<Note>,
    rounds_so_far: usize,
    /// How many commands were done when it last settled, and the one that it is at work on.
    done: Option<u64>,
    working_on: Option<u64>,
    stalled: Option<Vec<Address>>,
    listeners: Listeners,
    awaiting: Awaiting,
}

impl Entry {
    pub(super) fn new(name: Arc<str>, standing: Standing, presence: Presence, keep: bool) -> Self {
        Self {
            name,
            standing,
            presence,
            newest_presence: presence,
            keep,
            record: None,
            explanation: OnceLock::new(),
        }
    }
}

impl Journal {
    pub(crate) fn new(
        scenario: &Scenario,
        own: Range<usize>,
        admission: Admission,
        settings: serde_json::Value,
    ) -> Self {
        let catalog = scenario.catalog.clone();
        let founder = |(name, plan): (&Arc<str>, &Arc<Plan>)| {
            Entry::new(name.clone(), Standing::unseated(plan.clone()), Presence::Member, true)
        };
        let state = Outcome {
            entries: Vec::new(),
            index: OnceLock::new(),
            used: Arc::new(Grid::zeros(catalog.nodes.len(), catalog.width())),
            left: Arc::new(FreeRoom::new(catalog.capacities.clone(), scenario.open_nodes())),
            capacity_index: Arc::default(),
            prices: Arc::default(),
            admission,
            upper_bound: None,
            rounds: Vec::new(),
            history: None,
            stats: Stats::default(),
            settings: Arc::new(settings),
            catalog: catalog.clone(),
        };
        let mut journal = Self {
            state,
            newest_catalog: catalog,
            entries: IdMap::from_founder(
                own.start,
                scenario.tenants.all()[own.clone()].iter().zip(&scenario.plans[own]).map(founder),
            ),
            released: BTreeMap::new(),
            forgotten: Vec::new(),
            chronicle: None,
            pending: Vec::new(),
            rounds_so_far: 0,
            done: None,
            working_on: None,
            stalled: None,
            listeners: Listeners::default(),
            awaiting: Awaiting::default(),
        };
        if scenario.is_timed() {
            journal.set_clock(Millis::ZERO);
        }
        journal
    }

    pub fn listen(&mut self, listener: impl FnMut(&Event) -> bool + Send + 'static) {
        self.listeners.add(Box::new(listener));
    }

    pub fn is_observed(&self) -> bool {
        !self.listeners.is_empty()
    }

    /// Calls `then` with what these tenants have once the command has had its full effect.
    pub fn await_command(
        &mut self,
        command: u64,
        tenants: Vec<TenantId>,
        then: impl FnOnce(Applied) + Send + 'static,
    ) {
        self.awaiting.add(command, tenants, Box::new(then));
    }

    /// How many commands were done when it last settled.
    pub fn commands_done(&self) -> Option<u64> {
        self.done
    }

    /// Whether this many commands have had their full effect, and nothing but later ones is under way.
    pub fn is_settled(&self, commands: u64) -> bool {
        self.done.is_some_and(|done| done >= commands)
            && self.working_on.is_none_or(|it| it > commands)
    }

    /// Of the first sitting.
    pub fn rounds_so_far(&self) -> usize {
        self.rounds_so_far
    }

    pub fn is_at_rest(&self) -> bool {
        self.done.is_some() && self.working_on.is_none()
    }

    /// The tenants that have left by themselves and are no longer listed, each given once.
    pub fn take_forgotten(&mut self) -> Vec<(TenantId, Arc<str>)> {
        std::mem::take(&mut self.forgotten)
    }

    /// Who the clerk gave up waiting for, if it did.
    pub fn stalled(&self) -> Option<&[Address]> {
        self.stalled.as_deref()
    }

    pub fn name(&self, address: Address) -> &str {
        match address {
            Address::Clerk => "the clerk",
            Address::User => "the user",
            Address::Node(node) => self.newest_catalog.node_name(node),
            Address::Tenant(id) => self.entries.get(id).map_or("", |entry| &entry.name),
        }
    }

    /// `totals` gives the counts and the seconds so far, and is asked when the senate settles.
    pub fn record(&mut self, note: Note, totals: impl FnOnce() -> (Counts, f64)) {
        let (id, kind, reason) = match note {
            Note::Event(raw) => return self.announce(raw, None),
            Note::WaitingFor(_) | Note::Failed(_) => return,
            Note::Unsettled { command } => return self.working_on = Some(command),
            Note::Stalled(silent) => return self.stalled = Some(silent),
            Note::Clock(now) => return self.set_clock(now),
            Note::Enrolled { id, name, standing, keep } => {
                return self
                    .entries
                    .insert(id, Entry::new(name, standing, Presence::Expected, keep));
            }
            Note::Settled { commands } => {
                let (counts, seconds) = totals();
                self.state.stats = Stats::new(&counts, seconds);
                return self.settle(commands);
            }
            Note::Changed(ref catalog) => {
                self.newest_catalog = catalog.clone();
                return self.pending.push(note);
            }
            Note::Joined(id) => (id, EventKind::Joined, None),
            Note::Left(id, why @ Reason::Finished) => (id, EventKind::Finished, Some(why)),
            Note::Left(id, why @ Reason::GaveUp) => (id, EventKind::GaveUp, Some(why)),
            Note::Left(id, why) => (id, EventKind::Released, Some(why)),
            Note::Preempted(id) => (id, EventKind::Preempted, Some(Reason::Preempted)),
            Note::Crashed(id) => (id, EventKind::Crashed, None),
            Note::Dropped(id) => (id, EventKind::Dropped, Some(Reason::Crashed)),
            Note::Rejoined(id) => (id, EventKind::Rejoined, None),
            Note::Standing(..)
            | Note::Ledgers(_)
            | Note::Round(_)
            | Note::Bound(_)
            | Note::Simulated(..)
            | Note::Prices(_) => {
                self.rounds_so_far += usize::from(matches!(note, Note::Round(_)));
                return self.pending.push(note);
            }
        };
        if self.is_news(id, &note) {
            self.announce(RawEvent::of(id, kind), reason);
            self.pending.push(note);
        }
    }

    /// A new clerk tells again who is there.
    fn is_news(&mut self, id: TenantId, note: &Note) -> bool {
        let Some(Entry { newest_presence, .. }) = self.entries.get_mut(id) else { return false };
        *newest_presence = match (note, *newest_presence) {
            (_, Presence::Left(_)) => return false,
            (Note::Joined(_), Presence::Expected) | (Note::Rejoined(_), Presence::Dropped) => {
                Presence::Member
            }
            (Note::Dropped(_), Presence::Member) => Presence::Dropped,
            (Note::Joined(_) | Note::Rejoined(_) | Note::Dropped(_), _) => return false,
            (&Note::Left(_, why), _) => Presence::Left(why),
            (_, same) => same,
        };
        true
    }

    /// The tenants whose orchestrators have started, and have not stopped.
    pub fn present(&self) -> Vec<(TenantId, Terms)> {
        let present = self
            .entries
            .iter()
            .filter(|(_, entry)| !matches!(entry.newest_presence, Presence::Left(_)));
        present.map(|(id, entry)| (id, entry.standing.plan.terms)).collect()
    }

    /// The clock moves only from a settled state.
    fn set_clock(&mut self, now: Millis) {
        let chronicle = self.chronicle.get_or_insert_with(|| {
            let mut chronicle = Chronicle::default();
            let admitted =
                self.entries.values_mut().filter(|entry| entry.presence != Presence::Expected);
            admitted.for_each(|entry| chronicle.follow(entry, &self.newest_catalog));
            chronicle
        });
        chronicle.advance(now, &self.state);
    }

    fn announce(&mut self, raw: RawEvent, reason: Option<Reason>) {
        if self.listeners.is_empty() {
            return;
        }
        let RawEvent { kind, sitting, round, tenant, nodes, utility, detail } = raw;
        self.listeners.named.extend(tenant);
        let event = Event {
            kind,
            at: self.chronicle.as_ref().map(|chronicle| chronicle.now.seconds()),
            sitting: sitting.map(|sitting| sitting.0),
            round,
            tenant: tenant.map(|id| self.name(Address::Tenant(id)).to_owned()),
            nodes: nodes
                .into_iter()
                .map(|node| self.name(Address::Node(node)).to_owned())
                .collect(),
            utility,
            reason,
            detail,
        };
        self.listeners.tell(&event);
    }

    /// All that an excerpt is made from.
    pub fn source(&self) -> Source {
        let outcome = self.outcome();
        let listed = self.entries.iter().filter(|(_, entry)| entry.presence != Presence::Expected);
        let sums = self.chronicle.as_ref().map(|chronicle| chronicle.sums(&outcome));
        Source { ids: listed.map(|(id, _)| id).collect(), sums, outcome }
    }

    /// The last settled state.
    pub fn outcome(&self) -> Outcome {
        let entries = self.entries.iter().map(|(_, entry)| entry);
        let entries =
            entries.filter(|entry| entry.presence != Presence::Expected).cloned().collect();
        let mut outcome = Outcome { entries, ..self.state.clone() };
        if outcome.false_ceilings().next().is_some() {
            outcome.upper_bound = None;
            outcome.rounds.iter_mut().for_each(|round| round.upper_bound = None);
        }
        outcome.stats.listener_panics = self.listeners.panics;
        outcome.history = self.chronicle.as_ref().map(|chronicle| chronicle.sums(&outcome).into());
        outcome
    }
}
