//! The user's record of a senate, kept from the notes of its members.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;

use super::{Entry, Event, Outcome, Presence, Stats};
use crate::{
    embed::guarded,
    message::{Address, Counts, EventKind, Note, RawEvent, Standing},
    model::{Amount, Catalog, Grid, IdMap, TenantId, fold, subtract},
    scenario::Scenario,
    sitting::Round,
};

/// Takes each event, and returns false once it wants no more.
type Listener = Box<dyn FnMut(&Event) -> bool + Send>;

/// Its state moves only when the senate settles, so an outcome is never half a change.
pub struct Journal {
    catalog: Arc<Catalog>,
    /// For the names in events, which cannot wait until the senate settles.
    newest_catalog: Arc<Catalog>,
    entries: IdMap<Entry>,
    /// Released tenants that are still listed, by folded name.
    released: BTreeMap<CompactString, TenantId>,
    used: Grid,
    open: Vec<bool>,
    upper_bound: Option<f64>,
    rounds: Vec<Round>,
    stats: Stats,
    settings: Arc<serde_json::Value>,
    pending: Vec<Note>,
    /// How many commands were done when it settled, for as long as it stays settled.
    settled: Option<u64>,
    stalled: Option<Vec<Address>>,
    listeners: Vec<Listener>,
}

impl Entry {
    fn new(name: Arc<str>, standing: Standing, presence: Presence, keep: bool) -> Self {
        Self { name, standing, presence, keep, explanation: OnceLock::new() }
    }
}

impl Journal {
    pub(crate) fn new(scenario: &Scenario, settings: serde_json::Value) -> Self {
        let catalog = scenario.catalog.clone();
        let founders = scenario.tenants.all().iter().zip(scenario.plans.iter());
        Self {
            entries: founders
                .map(|(name, plan)| {
                    Entry::new(
                        name.clone(),
                        Standing::unseated(plan.clone()),
                        Presence::Member,
                        true,
                    )
                })
                .collect(),
            released: BTreeMap::new(),
            used: Grid::zeros(catalog.nodes.len(), catalog.width()),
            open: scenario.open_nodes(),
            upper_bound: None,
            rounds: Vec::new(),
            stats: Stats::default(),
            settings: Arc::new(settings),
            pending: Vec::new(),
            settled: None,
            stalled: None,
            listeners: Vec::new(),
            newest_catalog: catalog.clone(),
            catalog,
        }
    }

    pub fn listen(&mut self, listener: impl FnMut(&Event) -> bool + Send + 'static) {
        self.listeners.push(Box::new(listener));
    }

    pub fn is_observed(&self) -> bool {
        !self.listeners.is_empty()
    }

    /// Whether it is settled, with at least this many commands done.
    pub fn is_settled(&self, commands: u64) -> bool {
        self.settled.is_some_and(|done| done >= commands)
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
        let (id, kind) = match note {
            Note::Event(raw) => return self.announce(raw),
            Note::WaitingFor(_) => return,
            Note::Unsettled => return self.settled = None,
            Note::Stalled(silent) => return self.stalled = Some(silent),
            Note::Enrolled { id, name, standing, keep } => {
                return self
                    .entries
                    .insert(id, Entry::new(name, standing, Presence::Expected, keep));
            }
            Note::Settled { commands } => {
                let (counts, seconds) = totals();
                (self.stats, self.settled, self.stalled) =
                    (Stats::new(&counts, seconds), Some(commands), None);
                std::mem::take(&mut self.pending).into_iter().for_each(|note| self.apply(note));
                return self.announce(RawEvent::new(EventKind::Settled));
            }
            Note::Changed(ref catalog) => {
                self.newest_catalog = catalog.clone();
                return self.pending.push(note);
            }
            Note::Joined(id) => (id, EventKind::Joined),
            Note::Left(id) => (id, EventKind::Released),
            Note::Crashed(id) => (id, EventKind::Crashed),
            Note::Dropped(id) => (id, EventKind::Dropped),
            Note::Rejoined(id) => (id, EventKind::Rejoined),
            Note::Standing(..) | Note::Ledger { .. } | Note::Round(_) | Note::Bound(_) => {
                return self.pending.push(note);
            }
        };
        self.announce(RawEvent::of(id, kind));
        self.pending.push(note);
    }

    fn announce(&mut self, raw: RawEvent) {
        if self.listeners.is_empty() {
            return;
        }
        let RawEvent { kind, sitting, round, tenant, nodes, utility, detail } = raw;
        let tenant = tenant.map(|id| self.name(Address::Tenant(id)).to_owned());
        let nodes =
            nodes.into_iter().map(|node| self.name(Address::Node(node)).to_owned()).collect();
        let event = Event {
            kind,
            sitting: sitting.map(|sitting| sitting.0),
            round,
            tenant,
            nodes,
            utility,
            detail,
        };
        self.listeners.retain_mut(|listener| guarded(|| listener(&event)).unwrap_or(false));
    }

    fn apply(&mut self, note: Note) {
        match note {
            Note::Standing(id, standing) => {
                if let Some(entry) = self.entries.get_mut(id) {
                    entry.standing = standing;
                }
            }
            Note::Ledger { node, used, open } => {
                self.used.row_mut(node.index()).copy_from_slice(&used);
                self.open[node.index()] = open;
            }
            Note::Round(round) => self.rounds.push(round),
            Note::Bound(bound) => self.upper_bound = Some(bound),
            Note::Changed(catalog) => {
                while self.open.len() < catalog.nodes.len() {
                    self.open.push(false);
                    self.used.push(&vec![Amount::ZERO; catalog.width()]);
                }
                (self.catalog, self.upper_bound) = (catalog, None);
            }
            Note::Joined(id) => {
                if let Some(namesake) = self.released.remove(&fold(self.name(Address::Tenant(id))))
                {
                    self.entries.remove(namesake);
                }
                self.set_presence(id, Presence::Member);
            }
            Note::Left(id) if self.entries.get(id).is_some_and(|entry| entry.keep) => {
                self.released.insert(fold(self.name(Address::Tenant(id))), id);
                self.set_presence(id, Presence::Released);
            }
            Note::Left(id) => drop(self.entries.remove(id)),
            Note::Dropped(id) => self.set_presence(id, Presence::Dropped),
            Note::Rejoined(id) => self.set_presence(id, Presence::Member),
            _ => {}
        }
    }

    fn set_presence(&mut self, id: TenantId, presence: Presence) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.presence = presence;
        }
    }

    /// The last settled state.
    pub fn outcome(&self) -> Outcome {
        let mut left = self.catalog.capacities.clone();
        (0..self.open.len()).for_each(|node| subtract(left.row_mut(node), self.used.row(node)));
        let entries = self.entries.iter().map(|(_, entry)| entry);
        let (mut upper_bound, mut rounds) = (self.upper_bound, self.rounds.clone());
        if self.entries.iter().any(|(_, entry)| entry.standing.false_ceiling.is_some()) {
            upper_bound = None;
            rounds.iter_mut().for_each(|round| round.upper_bound = None);
        }
        Outcome {
            catalog: self.catalog.clone(),
            entries: entries
                .filter(|entry| entry.presence != Presence::Expected)
                .cloned()
                .collect(),
            index: OnceLock::new(),
            used: self.used.clone(),
            left,
            indexes: Default::default(),
            open: self.open.clone(),
            upper_bound,
            rounds,
            stats: self.stats.clone(),
            settings: self.settings.clone(),
        }
    }
}
