//! Virtual time, each tenant's terms, and when its lifetime or patience runs out.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{Millis, Priority, TenantId, Terms, Timer};

/// At one moment, those who finish leave first: their room may seat those who would give up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Departure {
    Finished,
    GaveUp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Deadline {
    at: Millis,
    cause: Departure,
    id: TenantId,
}

impl Deadline {
    fn of(id: TenantId, timer: &Timer) -> Option<Self> {
        let (span, cause) = if timer.seated {
            (timer.terms.lifetime?, Departure::Finished)
        } else {
            (timer.terms.patience?, Departure::GaveUp)
        };
        Some(Self { at: timer.since + span, cause, id })
    }
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Timetable {
    now: Millis,
    /// Only for tenants whose terms are not the default.
    timers: BTreeMap<TenantId, Timer>,
    deadlines: BTreeSet<Deadline>,
}

impl Timetable {
    pub(crate) fn now(&self) -> Millis {
        self.now
    }

    /// Time never goes back.
    pub(crate) fn advance_to(&mut self, time: Millis) {
        self.now = self.now.max(time);
    }

    pub(crate) fn admit(&mut self, id: TenantId, terms: Terms) {
        if terms != Terms::default() {
            self.set_timer(id, Timer::new(terms, self.now));
        }
    }

    pub(crate) fn terms(&self, id: TenantId) -> Terms {
        self.timers.get(&id).map_or_else(Terms::default, |timer| timer.terms)
    }

    pub(crate) fn priority(&self, id: TenantId) -> Priority {
        self.terms(id).priority
    }

    /// Every priority that is not the default, in id order.
    pub(crate) fn priorities(&self) -> Vec<(TenantId, Priority)> {
        let all = self.timers.iter().map(|(&id, timer)| (id, timer.terms.priority));
        all.filter(|(_, priority)| *priority != Priority::default()).collect()
    }

    pub(crate) fn set_seated(&mut self, id: TenantId, seated: bool) {
        if let Some(mut timer) = self.timer(id)
            && timer.seated != seated
        {
            timer.set_seated(seated, self.now);
            self.set_timer(id, timer);
        }
    }

    pub(crate) fn timer(&self, id: TenantId) -> Option<Timer> {
        self.timers.get(&id).copied()
    }

    pub(crate) fn set_timer(&mut self, id: TenantId, timer: Timer) {
        if let Some(old) = self.timers.insert(id, timer) {
            self.cancel_deadline(id, &old);
        }
        if let Some(deadline) = Deadline::of(id, &timer) {
            self.deadlines.insert(deadline);
        }
    }

    pub(crate) fn remove(&mut self, id: TenantId) {
        if let Some(timer) = self.timers.remove(&id) {
            self.cancel_deadline(id, &timer);
        }
    }

    fn cancel_deadline(&mut self, id: TenantId, timer: &Timer) {
        if let Some(deadline) = Deadline::of(id, timer) {
            self.deadlines.remove(&deadline);
        }
    }

    pub(crate) fn next_departure(&self) -> Option<Millis> {
        Some(self.deadlines.first()?.at)
    }

    /// Removes all who are due to leave by now, at the earliest time and for the first cause.
    pub(crate) fn take_departures(&mut self) -> Option<(Departure, Vec<TenantId>)> {
        let first = *self.deadlines.first().filter(|first| first.at <= self.now)?;
        let alike = self
            .deadlines
            .iter()
            .take_while(|other| other.at == first.at && other.cause == first.cause);
        let leaving: Vec<_> = alike.map(|deadline| deadline.id).collect();
        for &id in &leaving {
            self.remove(id);
        }
        Some((first.cause, leaving))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lifetime_runs_only_while_seated_and_those_who_finish_leave_before_those_who_give_up() {
        let mut timetable = Timetable::default();
        let [impatient, job] = [TenantId(0), TenantId(1)];
        timetable.admit(impatient, Terms { patience: Some(Millis(15)), ..Terms::default() });
        timetable.admit(job, Terms { lifetime: Some(Millis(10)), ..Terms::default() });
        for (time, seated) in [(0, true), (4, false), (9, true)] {
            timetable.advance_to(Millis(time));
            timetable.set_seated(job, seated);
        }
        assert_eq!(timetable.take_departures(), None);
        assert_eq!(timetable.next_departure(), Some(Millis(15)));

        timetable.advance_to(Millis(15));
        assert_eq!(timetable.take_departures(), Some((Departure::Finished, vec![job])));
        assert_eq!(timetable.take_departures(), Some((Departure::GaveUp, vec![impatient])));
        assert_eq!(timetable.next_departure(), None);
    }
}
