//! Virtual time, and when each tenant's lifetime or patience runs out.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Millis, TenantId, Terms, Timer};

/// At one moment, those who finish leave first: their room may seat those who would give up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Departure {
    Finished,
    GaveUp,
}

impl Timer {
    fn due(&self, id: TenantId) -> Option<(Millis, Departure, TenantId)> {
        Some(match self.seated {
            true => (self.since + self.terms.lifetime?, Departure::Finished, id),
            false => (self.since + self.terms.patience?, Departure::GaveUp, id),
        })
    }
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Timetable {
    pub(super) now: Millis,
    /// Only for those with terms of their own.
    timers: BTreeMap<TenantId, Timer>,
    due: BTreeSet<(Millis, Departure, TenantId)>,
}

impl Timetable {
    pub(super) fn admit(&mut self, id: TenantId, terms: Terms) {
        if terms != Terms::default() {
            let timer = Timer::new(terms, self.now);
            self.due.extend(timer.due(id));
            self.timers.insert(id, timer);
        }
    }

    pub(super) fn terms(&self, id: TenantId) -> Terms {
        self.timers.get(&id).map_or_else(Terms::default, |timer| timer.terms)
    }

    pub(super) fn set_seated(&mut self, id: TenantId, seated: bool) {
        let Some(timer) = self.timers.get_mut(&id).filter(|timer| timer.seated != seated) else {
            return;
        };
        timer.due(id).inspect(|due| _ = self.due.remove(due));
        timer.set_seated(seated, self.now);
        self.due.extend(timer.due(id));
    }

    pub(super) fn timer(&self, id: TenantId) -> Option<Timer> {
        self.timers.get(&id).copied()
    }

    /// Goes on from where an earlier clerk left off.
    pub(super) fn resume(&mut self, id: TenantId, timer: Timer) {
        self.remove(id);
        self.due.extend(timer.due(id));
        self.timers.insert(id, timer);
    }

    pub(super) fn remove(&mut self, id: TenantId) {
        self.timers
            .remove(&id)
            .and_then(|timer| timer.due(id))
            .inspect(|due| _ = self.due.remove(due));
    }

    pub(super) fn next_departure(&self) -> Option<Millis> {
        self.due.first().map(|(at, ..)| *at)
    }

    /// All who are due to leave for the first of the causes.
    pub(super) fn take_departures(&mut self) -> Option<(Departure, Vec<TenantId>)> {
        let &(at, cause, _) = self.due.first().filter(|(at, ..)| *at <= self.now)?;
        let due = self.due.iter().take_while(|other| (other.0, other.1) == (at, cause));
        let leaving: Vec<_> = due.map(|(.., id)| *id).collect();
        leaving.iter().for_each(|&id| self.remove(id));
        Some((cause, leaving))
    }
}
