//! The last settled state, and how the notes of one change become the next.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use compact_str::CompactString;

#[cfg(feature = "nats")]
use crate::outcome::excerpt::ExcerptSource;
use crate::{
    admission::Admission,
    heuristic::FreeRoom,
    model::{
        Amount, Amounts, Catalog, Founders, Grid, IdMap, Millis, NodeId, TenantId, Terms, fold,
        subtract,
    },
    outcome::{
        awaiting::NamedReport,
        entry::{Presence, TenantEntry},
        recorder::HistoryRecorder,
        state::Outcome,
        stats::Stats,
        tenant::TenantOutcome,
    },
    protocol::message::{Address, Note, Reason, Standing},
    scenario::Scenario,
};

/// A node's ledger as the clerk reports it: what is in use, and whether it takes placements.
type LedgerLine = (NodeId, (Amounts, bool));

/// It moves only when the senate settles, so an outcome is never half a change.
pub(super) struct SettledState {
    /// The outcome without its tenants and history.
    base: Outcome,
    entries: IdMap<TenantEntry>,
    /// For the names in events, which cannot wait until the senate settles.
    newest_catalog: Arc<Catalog>,
    /// Tenants that have left and are still listed, by folded name.
    listed_leavers: HashMap<CompactString, TenantId>,
    /// Tenants that have left by themselves since this was last taken.
    freed_names: Vec<(TenantId, Arc<str>)>,
    /// Kept once virtual time is in use.
    history: Option<HistoryRecorder>,
}

impl SettledState {
    /// `own` has the ids of the scenario's founders.
    pub(super) fn new(
        scenario: &Scenario,
        own: Founders,
        admission: Admission,
        settings: serde_json::Value,
    ) -> Self {
        let catalog = &scenario.catalog;
        let base = Outcome {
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
        let founder = |position: usize| {
            let name = scenario.tenants.all()[position].clone();
            let standing = Standing::unseated(scenario.plans[position].clone());
            TenantEntry::new(name, standing, Presence::Member, true)
        };
        let mut state = Self {
            base,
            entries: IdMap::of_founders(own, (0..scenario.plans.len()).map(founder)),
            newest_catalog: catalog.clone(),
            listed_leavers: HashMap::new(),
            freed_names: Vec::new(),
            history: None,
        };
        if scenario.is_timed() {
            state.set_clock(Millis::ZERO);
        }
        state
    }

    pub(super) fn name(&self, address: Address) -> &str {
        match address {
            Address::Clerk => "the clerk",
            Address::User => "the user",
            Address::Node(node) => self.newest_catalog.node_name(node),
            Address::Tenant(id) => self.entries.get(id).map_or("", |entry| &entry.name),
        }
    }

    /// The virtual time in seconds, if it is in use.
    pub(super) fn now(&self) -> Option<f64> {
        Some(self.history.as_ref()?.now.seconds())
    }

    pub(super) fn present(&self) -> Vec<(TenantId, Terms)> {
        let mut present = Vec::new();
        for (id, entry) in self.entries.iter() {
            if !matches!(entry.newest_presence, Presence::Left(_)) {
                present.push((id, entry.standing.plan.terms));
            }
        }
        present
    }

    /// The tenants that an outcome lists.
    fn listed(&self) -> impl Iterator<Item = (TenantId, &TenantEntry)> {
        self.entries.iter().filter(|(_, entry)| entry.presence != Presence::Expected)
    }

    pub(super) fn outcome(&self, listener_panics: u64) -> Outcome {
        let entries = self.listed().map(|(_, entry)| entry.clone()).collect();
        let mut outcome = Outcome { entries, ..self.base.clone() };
        if outcome.false_ceilings().next().is_some() {
            outcome.upper_bound = None;
            for round in &mut outcome.rounds {
                round.upper_bound = None;
            }
        }
        outcome.stats.listener_panics = listener_panics;
        outcome.history = self.history.as_ref().map(|history| history.sums(&outcome).into());
        outcome
    }

    #[cfg(feature = "nats")]
    pub(super) fn excerpt_source(&self, outcome: Outcome) -> ExcerptSource {
        let ids = self.listed().map(|(id, _)| id).collect();
        let sums = self.history.as_ref().map(|history| history.sums(&outcome));
        ExcerptSource { ids, sums, outcome }
    }

    pub(super) fn report_on(&self, id: TenantId) -> Option<NamedReport> {
        // An entry remembers its explanation, which holds for this state alone. So a copy is asked.
        let entry = &self.entries.get(id)?.clone();
        Some((entry.name.to_string(), TenantOutcome { outcome: &self.base, entry }.into()))
    }

    /// Why a tenant that is still there has no seat, if it has none.
    pub(super) fn why_unseated(&self, id: TenantId) -> Option<(Reason, String)> {
        let entry = self.entries.get(id)?;
        if !matches!(entry.presence, Presence::Member | Presence::Dropped) {
            return None;
        }
        let entry = &entry.clone();
        let tenant = TenantOutcome { outcome: &self.base, entry };
        Some((tenant.reason()?, tenant.detail()?.to_string()))
    }

    pub(super) fn take_freed_names(&mut self) -> Vec<(TenantId, Arc<str>)> {
        std::mem::take(&mut self.freed_names)
    }

    /// Makes an entry for a tenant that is on its way. Outcomes list it once it has joined.
    pub(super) fn enrol(&mut self, id: TenantId, name: Arc<str>, standing: Standing, keep: bool) {
        self.entries.insert(id, TenantEntry::new(name, standing, Presence::Expected, keep));
    }

    pub(super) fn learn_names(&mut self, catalog: Arc<Catalog>) {
        self.newest_catalog = catalog;
    }

    /// Follows a note about a tenant ahead of the next settled state, and says whether it is news. It may
    /// not be, since a new clerk tells again who is there.
    pub(super) fn track_presence(&mut self, id: TenantId, note: &Note) -> bool {
        let Some(entry) = self.entries.get_mut(id) else { return false };
        entry.newest_presence = match (note, entry.newest_presence) {
            (_, Presence::Left(_)) => return false,
            (Note::Joined(_), Presence::Expected) => Presence::Member,
            (Note::Rejoined(_), Presence::Dropped) => Presence::Member,
            (Note::Dropped(_), Presence::Member) => Presence::Dropped,
            (Note::Joined(_) | Note::Rejoined(_) | Note::Dropped(_), _) => return false,
            (&Note::Left(_, why), _) => Presence::Left(why),
            (_, same) => same,
        };
        true
    }

    /// The clock moves only from a settled state.
    pub(super) fn set_clock(&mut self, now: Millis) {
        let history = self.history.get_or_insert_with(|| {
            let mut history = HistoryRecorder::default();
            for entry in self.entries.values_mut() {
                if entry.presence != Presence::Expected {
                    history.follow(entry, &self.newest_catalog);
                }
            }
            history
        });
        history.advance(now, &self.base);
    }

    /// Moves to the next settled state. It returns the tenants that have left, for [`Self::see_off`].
    pub(super) fn advance(&mut self, notes: Vec<Note>, stats: Stats) -> Vec<(TenantId, Reason)> {
        self.base.stats = stats;
        let mut ledgers = Vec::new();
        let mut leavers = Vec::new();
        for note in notes {
            match note {
                Note::Ledgers(lines) => ledgers.extend(lines),
                Note::Standing(id, standing) => self.update(id, |entry| entry.standing = standing),
                Note::Joined(id) => self.admit(id),
                Note::Dropped(id) => self.set_presence(id, Presence::Dropped),
                Note::Rejoined(id) => self.set_presence(id, Presence::Member),
                Note::Left(id, why) => {
                    self.set_presence(id, Presence::Left(why));
                    leavers.push((id, why));
                }
                Note::Preempted(_) => {
                    if let Some(history) = &mut self.history {
                        history.totals.preemptions += 1;
                    }
                }
                Note::Round(round) => self.base.rounds.push(round),
                Note::Bound(bound) => self.base.upper_bound = Some(bound),
                Note::Prices(prices) => self.base.prices = prices,
                Note::Changed(catalog) => self.change_catalog(catalog),
                Note::Simulated(seconds, busiest) => {
                    self.base.stats.network_seconds = Some(seconds);
                    self.base.stats.busiest = Some(busiest);
                }
                _ => {}
            }
        }
        self.enter_ledgers(ledgers);
        leavers
    }

    fn update(&mut self, id: TenantId, change: impl FnOnce(&mut TenantEntry)) {
        let Some(entry) = self.entries.get_mut(id) else { return };
        change(entry);
        if let Some(history) = &mut self.history {
            history.follow(entry, &self.newest_catalog);
        }
    }

    fn set_presence(&mut self, id: TenantId, presence: Presence) {
        self.update(id, |entry| entry.presence = presence);
    }

    /// One name is one entry of the report, so a tenant replaces any namesake, and inherits its stays.
    fn admit(&mut self, id: TenantId) {
        self.set_presence(id, Presence::Member);
        let name = fold(self.name(Address::Tenant(id)));
        let Some(namesake) = self.listed_leavers.remove(&name) else { return };
        let earlier = self.entries.remove(namesake).and_then(|entry| entry.record);
        let record = self.entries.get_mut(id).and_then(|entry| entry.record.as_mut());
        if let (Some(record), Some(earlier)) = (record, earlier) {
            record.stays = earlier.stays;
        }
    }

    fn change_catalog(&mut self, catalog: Arc<Catalog>) {
        let base = &mut self.base;
        base.upper_bound = None;
        if Arc::ptr_eq(&catalog, &base.catalog) {
            return;
        }
        for _ in base.catalog.nodes.len()..catalog.nodes.len() {
            Arc::make_mut(&mut base.used).push(&vec![Amount::ZERO; catalog.width()]);
        }
        Arc::make_mut(&mut base.left).follow(&catalog);
        base.catalog = catalog;
        base.capacity_index = Arc::default();
    }

    /// The lines are oldest first, and each node's last one counts.
    fn enter_ledgers(&mut self, mut lines: Vec<LedgerLine>) {
        if lines.is_empty() {
            return;
        }
        lines.reverse();
        lines.sort_by_key(|(node, _)| *node);
        lines.dedup_by_key(|(node, _)| *node);
        let Outcome { catalog, used, left, .. } = &mut self.base;
        // Each line's amounts turn from what is in use into what is free.
        for (node, (amounts, _)) in &mut lines {
            let used = Arc::make_mut(used).row_mut(node.index());
            used.copy_from_slice(amounts);
            amounts.copy_from_slice(catalog.capacity(*node));
            subtract(amounts, used);
        }
        let rooms = lines.iter().map(|(node, (free, open))| (*node, open.then_some(&free[..])));
        Arc::make_mut(left).update(catalog, rooms);
    }

    /// Frees the name of a tenant that has left, and forgets the tenant unless it is to stay listed.
    pub(super) fn see_off(&mut self, id: TenantId, why: Reason) {
        let Some(entry) = self.entries.get(id) else { return };
        // The user freed the name of a released tenant by releasing it.
        if why != Reason::Released {
            self.freed_names.push((id, entry.name.clone()));
        }
        if entry.keep {
            self.listed_leavers.insert(fold(&entry.name), id);
        } else {
            self.entries.remove(id);
        }
    }
}
