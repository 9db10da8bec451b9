//! A host's counts and history as they travel. The public types skip fields when they are written, which
//! the wire format cannot read back.

use serde::{Deserialize, Serialize};

use crate::outcome::{
    entry::RevenueAndCost,
    history::{History, Sample},
    recorder::HistorySums,
    stats::{Rejected, SeatOrigins, Stats},
};

#[derive(Serialize, Deserialize)]
pub(super) struct StatsExcerpt {
    /// In the order of `counts_of`.
    counts: [u64; 20],
    agreement_seconds: f64,
}

impl StatsExcerpt {
    pub(super) fn new(mut stats: Stats) -> Self {
        let counts = counts_of(&mut stats).map(|count| *count);
        Self { counts, agreement_seconds: stats.agreement_seconds }
    }

    /// The counts add up. The time is that of the host that has run for the shortest while.
    pub(super) fn add_to(&self, total: &mut Stats) {
        for (sum, count) in counts_of(total).into_iter().zip(self.counts) {
            *sum = sum.saturating_add(count);
        }
        total.agreement_seconds = total.agreement_seconds.min(self.agreement_seconds);
    }
}

/// This names every field, so that a new one cannot be forgotten.
fn counts_of(stats: &mut Stats) -> [&mut u64; 20] {
    let Stats {
        sittings,
        committees,
        rounds,
        ballots,
        revotes,
        recounts,
        trades,
        seats,
        messages,
        bytes,
        lost,
        rejected,
        agreement_seconds: _,
        network_seconds: _,
        busiest: _,
        listener_panics,
    } = stats;
    let Rejected { altered, cut_short, oversized, stranger, stale } = rejected;
    let SeatOrigins { answer, earlier_answer, repacking, old_seat } = seats;
    [
        sittings,
        rounds,
        ballots,
        revotes,
        recounts,
        trades,
        messages,
        bytes,
        lost,
        listener_panics,
        altered,
        cut_short,
        oversized,
        stranger,
        stale,
        answer,
        earlier_answer,
        repacking,
        old_seat,
        committees,
    ]
}

#[derive(Serialize, Deserialize)]
pub(super) struct HistoryExcerpt {
    seconds: f64,
    arrivals: u64,
    accepted: u64,
    preemptions: u64,
    moves: u64,
    utility_seconds: f64,
    seconds_waited: f64,
    revenue_and_cost: RevenueAndCost,
    samples: Vec<SampleExcerpt>,
}

#[derive(Serialize, Deserialize)]
struct SampleExcerpt {
    at: f64,
    used: Vec<f64>,
    prices: Vec<f64>,
    seated: u64,
    waiting: u64,
    arrivals: u64,
    accepted: u64,
}

impl HistoryExcerpt {
    /// Adds the tenants of another host. All hosts see the same clock, nodes and prices.
    pub(super) fn add(&mut self, other: &Self) {
        self.arrivals = self.arrivals.saturating_add(other.arrivals);
        self.accepted = self.accepted.saturating_add(other.accepted);
        self.preemptions = self.preemptions.saturating_add(other.preemptions);
        self.moves = self.moves.saturating_add(other.moves);
        self.utility_seconds += other.utility_seconds;
        self.seconds_waited += other.seconds_waited;
        self.revenue_and_cost.revenue += other.revenue_and_cost.revenue;
        self.revenue_and_cost.cost += other.revenue_and_cost.cost;
        for (sum, sample) in self.samples.iter_mut().zip(&other.samples) {
            sum.seated = sum.seated.saturating_add(sample.seated);
            sum.waiting = sum.waiting.saturating_add(sample.waiting);
            sum.arrivals = sum.arrivals.saturating_add(sample.arrivals);
            sum.accepted = sum.accepted.saturating_add(sample.accepted);
        }
    }

    pub(super) fn into_history(self) -> History {
        let mut totals = History {
            seconds: self.seconds,
            arrivals: self.arrivals,
            accepted: self.accepted,
            preemptions: self.preemptions,
            moves: self.moves,
            utility_seconds: self.utility_seconds,
            ..History::default()
        };
        for sample in self.samples {
            let SampleExcerpt { at, used, prices, seated, waiting, arrivals, accepted } = sample;
            totals.samples.push(Sample { at, used, prices, seated, waiting, arrivals, accepted });
        }
        let Self { seconds_waited, revenue_and_cost, .. } = self;
        HistorySums { totals, seconds_waited, revenue_and_cost }.into()
    }
}

impl From<HistorySums> for HistoryExcerpt {
    fn from(HistorySums { totals, seconds_waited, revenue_and_cost }: HistorySums) -> Self {
        let mut samples = Vec::new();
        for Sample { at, used, prices, seated, waiting, arrivals, accepted } in totals.samples {
            samples.push(SampleExcerpt { at, used, prices, seated, waiting, arrivals, accepted });
        }
        Self {
            seconds: totals.seconds,
            arrivals: totals.arrivals,
            accepted: totals.accepted,
            preemptions: totals.preemptions,
            moves: totals.moves,
            utility_seconds: totals.utility_seconds,
            seconds_waited,
            revenue_and_cost,
            samples,
        }
    }
}
