//! What has happened over virtual time.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Entry, Outcome, Presence};
use crate::{
    heuristic::Plan,
    model::{Catalog, Embedding, Millis, count_moves},
};

/// With more samples than this, every other is dropped, and they are taken half as often.
const MOST_SAMPLES: usize = 1000;

/// Totals from the start until the time of the last change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct History {
    /// Tenants admitted to the senate, those of the start included.
    pub arrivals: u64,
    /// How many of them were ever seated.
    pub accepted: u64,
    /// The utility of the seated, summed over time.
    pub utility_seconds: f64,
    /// Tenants evicted for others.
    pub preemptions: u64,
    /// Placements that seated tenants moved to another node or function.
    pub moves: u64,
    /// The mean time from arrival to the first seat, among the accepted, in seconds.
    pub mean_wait: f64,
    /// The virtual time that has passed.
    pub seconds: f64,
    /// Once a tenant with flows has held a seat for a time: the resources and bandwidth that such seats asked
    /// for, over the same with bandwidth counted on every link that it takes. Both are summed over time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revenue_over_cost: Option<f64>,
    /// The state at up to 1,000 moments, for pictures. They are not in the report.
    #[serde(skip)]
    pub samples: Vec<Sample>,
}

/// The settled state at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// In virtual seconds from the start.
    pub at: f64,
    /// For each resource, the share of the capacity that is in use, on the nodes that are up.
    pub used: Vec<f64>,
    /// For each resource, the price of all that capacity, in units of utility.
    pub prices: Vec<f64>,
    /// Tenants that hold a seat.
    pub seated: u64,
    /// Tenants that are there, and hold none.
    pub waiting: u64,
    /// [`History::arrivals`] so far.
    pub arrivals: u64,
    /// [`History::accepted`] so far.
    pub accepted: u64,
}

/// One tenant's part of the history.
#[derive(Clone, Default)]
pub(super) struct Record {
    /// Until it is first seated.
    arrived: Option<Millis>,
    is_present: bool,
    /// Of its last seat.
    rates: Takings,
    /// From, until, and the seat.
    pub(super) stays: SmallVec<[(Millis, Option<Millis>, Embedding); 1]>,
}

impl Record {
    pub(super) fn of_stays(
        stays: impl Iterator<Item = (Millis, Option<Millis>, Embedding)>,
    ) -> Self {
        Self { stays: stays.collect(), ..Self::default() }
    }
}

/// Revenue and cost, as the study of virtual network embedding counts them.
#[derive(Clone, Copy, Default)]
struct Takings([f64; 2]);

impl Takings {
    fn of(seat: &Embedding, plan: &Plan, catalog: &Catalog) -> Self {
        let Some(traffic) = &plan.traffic else { return Self::default() };
        let resources: f64 = seat
            .placements()
            .iter()
            .flat_map(|it| catalog.cost(it.function))
            .map(|it| it.to_f64())
            .sum();
        let asked: f64 = traffic.flows.iter().map(|flow| flow.bandwidth.to_f64()).sum();
        let carried: f64 = seat.load().iter().map(|(_, load)| load.to_f64()).sum();
        Self([resources + asked, resources + carried])
    }

    fn add(&mut self, rates: Self, time: Millis) {
        self.0.iter_mut().zip(rates.0).for_each(|(sum, rate)| *sum += rate * time.seconds());
    }
}

#[derive(Default)]
pub(super) struct Chronicle {
    pub(super) now: Millis,
    /// With the utility of the stays that have ended.
    pub(super) totals: History,
    takings: Takings,
    waited: f64,
    present: u64,
    seated: u64,
    next_sample: Millis,
    sample_gap: Millis,
}

impl Chronicle {
    /// Takes in whatever has changed in an entry.
    pub(super) fn follow(&mut self, entry: &mut Entry, catalog: &Catalog) {
        let (now, totals) = (self.now, &mut self.totals);
        let mut record = entry.record.take().unwrap_or_else(|| {
            totals.arrivals += 1;
            Box::new(Record {
                arrived: Some(now),
                is_present: false,
                rates: Takings::default(),
                stays: SmallVec::new(),
            })
        });
        let (seat, is_present) = (entry.seat(), !matches!(entry.presence, Presence::Left(_)));
        self.present = self.present + u64::from(is_present) - u64::from(record.is_present);
        record.is_present = is_present;
        let standing = record.stays.last_mut().filter(|stay| stay.1.is_none());
        if standing.as_ref().map(|stay| &stay.2) != seat {
            if let Some((from, until, old)) = standing {
                (*until, self.seated) = (Some(now), self.seated - 1);
                totals.utility_seconds += old.utility() * (now - *from).seconds();
                self.takings.add(record.rates, now - *from);
                totals.moves +=
                    seat.map_or(0, |new| count_moves(old.placements(), new.placements())) as u64;
            }
            if let Some(seat) = seat {
                record.stays.push((now, None, seat.clone()));
                record.rates = Takings::of(seat, &entry.standing.plan, catalog);
                self.seated += 1;
                if let Some(arrived) = record.arrived.take() {
                    (totals.accepted, self.waited) =
                        (totals.accepted + 1, self.waited + (now - arrived).seconds());
                }
            }
        }
        entry.record = Some(record);
    }

    /// Moves on from a settled state. Sampling costs a walk over the nodes, but ever more rarely.
    pub(super) fn advance(&mut self, to: Millis, state: &Outcome) {
        if to > self.now && to > self.next_sample {
            let sample = self.sample(state);
            let samples = &mut self.totals.samples;
            samples.push(sample);
            if samples.len() == MOST_SAMPLES {
                *samples = samples.drain(..).step_by(2).collect();
                let span = self.now - Millis::from_seconds(samples[0].at).unwrap_or_default();
                self.sample_gap = Millis(2 * span.0 / MOST_SAMPLES as u64);
            }
            self.next_sample = to + self.sample_gap;
        }
        self.now = to;
    }

    fn sample(&self, state: &Outcome) -> Sample {
        let width = state.catalog.width();
        let [mut used, mut capacity, mut prices] = [0; 3].map(|_| vec![0.0; width]);
        for node in state.nodes().filter(|node| node.is_up()) {
            for (resource, price) in node.prices().enumerate() {
                let all = node.capacity()[resource].to_f64();
                used[resource] += node.used()[resource].to_f64();
                capacity[resource] += all;
                prices[resource] += price * all;
            }
        }
        used.iter_mut().zip(capacity).for_each(|(used, all)| *used /= all.max(f64::MIN_POSITIVE));
        let History { arrivals, accepted, .. } = self.totals;
        let (seated, waiting) = (self.seated, self.present - self.seated);
        Sample { at: self.now.seconds(), used, prices, seated, waiting, arrivals, accepted }
    }

    pub(super) fn sums(&self, state: &Outcome) -> Sums {
        let History { arrivals, accepted, preemptions, moves, mut utility_seconds, .. } =
            self.totals;
        let mut takings = self.takings;
        for record in state.entries.iter().filter_map(|entry| entry.record.as_ref()) {
            if let Some((from, None, seat)) = record.stays.last() {
                utility_seconds += seat.utility() * (self.now - *from).seconds();
                takings.add(record.rates, self.now - *from);
            }
        }
        let samples = self.totals.samples.iter().cloned().chain([self.sample(state)]);
        Sums {
            now: self.now,
            counts: [arrivals, accepted, preemptions, moves],
            amounts: [utility_seconds, self.waited, takings.0[0], takings.0[1]],
            samples: samples
                .map(|it| {
                    (it.at, it.used, it.prices, [it.seated, it.waiting, it.arrivals, it.accepted])
                })
                .collect(),
        }
    }
}

/// A history in the form in which those of several hosts add up.
#[derive(Serialize, Deserialize)]
pub(super) struct Sums {
    now: Millis,
    counts: [u64; 4],
    amounts: [f64; 4],
    samples: Vec<SampleSums>,
}

type SampleSums = (f64, Vec<f64>, Vec<f64>, [u64; 4]);

impl Sums {
    pub(super) fn add(mut self, other: Self) -> Self {
        let add = |sums: &mut [u64; 4], more: [u64; 4]| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = sum.saturating_add(more))
        };
        add(&mut self.counts, other.counts);
        self.amounts.iter_mut().zip(other.amounts).for_each(|(sum, more)| *sum += more);
        self.samples.iter_mut().zip(other.samples).for_each(|(sum, more)| add(&mut sum.3, more.3));
        self
    }
}

impl From<Sums> for History {
    fn from(Sums { now, counts, amounts, samples }: Sums) -> Self {
        let ([arrivals, accepted, preemptions, moves], [utility_seconds, waited, revenue, cost]) =
            (counts, amounts);
        let sample = |(at, used, prices, [seated, waiting, arrivals, accepted]): SampleSums| {
            Sample { at, used, prices, seated, waiting, arrivals, accepted }
        };
        Self {
            arrivals,
            accepted,
            utility_seconds,
            preemptions,
            moves,
            mean_wait: waited / accepted.max(1) as f64,
            seconds: now.seconds(),
            revenue_over_cost: (cost > 0.0).then(|| revenue / cost),
            samples: samples.into_iter().map(sample).collect(),
        }
    }
}
