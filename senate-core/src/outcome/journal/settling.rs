//! How the notes of one change become the next settled state.

use std::{collections::BTreeMap, sync::Arc};

use super::Journal;
use crate::{
    model::{Amount, Amounts, Catalog, NodeId, TenantId, fold, subtract},
    outcome::{Entry, Outcome, Presence, TenantOutcome, TenantReport},
    protocol::message::{Address, EventKind, Note, RawEvent, Reason},
};

impl Journal {
    pub(super) fn settle(&mut self, commands: u64) {
        (self.done, self.working_on, self.stalled) = (Some(commands), None, None);
        let (mut ledgers, mut left) = (BTreeMap::new(), Vec::new());
        for note in std::mem::take(&mut self.pending) {
            match note {
                Note::Ledgers(some) => ledgers.extend(some),
                Note::Left(id, why) => {
                    self.update(id, |entry| entry.presence = Presence::Left(why));
                    left.push((id, why));
                }
                note => self.apply(note),
            }
        }
        self.enter_ledgers(ledgers);
        for id in std::mem::take(&mut self.listeners.named) {
            let is_there =
                |entry: &&Entry| matches!(entry.presence, Presence::Member | Presence::Dropped);
            let entry = self.entries.get(id).filter(is_there).cloned();
            let tenant = entry.as_ref().map(|entry| TenantOutcome { outcome: &self.state, entry });
            if let Some((reason, why)) = tenant.and_then(|it| it.reason().zip(it.detail())) {
                self.announce(RawEvent::of(id, EventKind::Unplaced).detail(why), Some(reason));
            }
        }
        self.announce(RawEvent::new(EventKind::Settled), None);
        self.listeners.named.clear();
        let mut awaiting = std::mem::take(&mut self.awaiting);
        awaiting.answer(commands, |id| self.report_on(id));
        left.iter().for_each(|&(id, _)| awaiting.see_off(id, || self.report_on(id)));
        self.awaiting = awaiting;
        left.into_iter().for_each(|(id, why)| self.see_off(id, why));
    }

    fn report_on(&self, id: TenantId) -> Option<(String, TenantReport)> {
        // A copy, since an entry remembers its explanation, which holds for this state alone.
        let entry = &self.entries.get(id)?.clone();
        Some((entry.name.to_string(), TenantOutcome { outcome: &self.state, entry }.into()))
    }

    fn enter_ledgers(&mut self, mut ledgers: BTreeMap<NodeId, (Amounts, bool)>) {
        if ledgers.is_empty() {
            return;
        }
        let Outcome { catalog, used, left, .. } = &mut self.state;
        for (node, (amounts, _)) in &mut ledgers {
            let used = Arc::make_mut(used).row_mut(node.index());
            used.copy_from_slice(amounts);
            amounts.copy_from_slice(catalog.capacity(*node));
            subtract(amounts, used);
        }
        let rooms = ledgers.iter().map(|(&node, (room, open))| (node, open.then_some(&room[..])));
        Arc::make_mut(left).update(catalog, rooms);
    }

    fn apply(&mut self, note: Note) {
        match note {
            Note::Standing(id, standing) => self.update(id, |entry| entry.standing = standing),
            Note::Round(round) => self.state.rounds.push(round),
            Note::Bound(bound) => self.state.upper_bound = Some(bound),
            Note::Prices(prices) => self.state.prices = prices,
            Note::Simulated(seconds, busiest) => {
                (self.state.stats.network_seconds, self.state.stats.busiest) =
                    (Some(seconds), Some(busiest))
            }
            Note::Changed(catalog) => self.state.follow(catalog),
            Note::Preempted(_) => {
                self.chronicle.iter_mut().for_each(|it| it.totals.preemptions += 1)
            }
            Note::Joined(id) => {
                self.update(id, |entry| entry.presence = Presence::Member);
                let namesake = self.released.remove(&fold(self.name(Address::Tenant(id))));
                // One name is one entry of the report, so it inherits the stays.
                let earlier = namesake.and_then(|it| self.entries.remove(it)?.record);
                let record = self.entries.get_mut(id).and_then(|entry| entry.record.as_mut());
                record
                    .into_iter()
                    .zip(earlier)
                    .for_each(|(record, earlier)| record.stays = earlier.stays);
            }
            Note::Dropped(id) => self.update(id, |entry| entry.presence = Presence::Dropped),
            Note::Rejoined(id) => self.update(id, |entry| entry.presence = Presence::Member),
            _ => {}
        }
    }

    fn update(&mut self, id: TenantId, change: impl FnOnce(&mut Entry)) {
        if let Some(entry) = self.entries.get_mut(id) {
            change(entry);
            self.chronicle
                .iter_mut()
                .for_each(|chronicle| chronicle.follow(entry, &self.newest_catalog));
        }
    }

    fn see_off(&mut self, id: TenantId, why: Reason) {
        match self.entries.get(id) {
            Some(entry) if entry.keep => _ = self.released.insert(fold(&entry.name), id),
            _ => {
                let entry = self.entries.remove(id).filter(|_| why != Reason::Released);
                self.forgotten.extend(entry.map(|entry| (id, entry.name)));
            }
        }
    }
}

impl Outcome {
    fn follow(&mut self, catalog: Arc<Catalog>) {
        self.upper_bound = None;
        if !Arc::ptr_eq(&catalog, &self.catalog) {
            for _ in self.catalog.nodes.len()..catalog.nodes.len() {
                Arc::make_mut(&mut self.used).push(&vec![Amount::ZERO; catalog.width()]);
            }
            Arc::make_mut(&mut self.left).follow(&catalog);
            (self.catalog, self.capacity_index) = (catalog, Arc::default());
        }
    }
}
