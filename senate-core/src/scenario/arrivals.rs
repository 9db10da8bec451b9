//! Streams of tenants.

use std::time::Duration;

use super::{Change, Tenant};
use crate::model::{Random, mix};

/// A Poisson stream: it turns any tenants into timed submissions, for
/// [`Scenario::with_timeline`](crate::Scenario::with_timeline) or a running senate.
///
/// ```
/// use std::time::Duration;
///
/// # use senate_core as senate_actors;
/// use senate_actors::{Arrivals, Family};
///
/// let batch = Family::Cluster.generate(50, 1)?;
/// let arrivals = Arrivals::poisson(Duration::from_secs(2)).mean_lifetime(Duration::from_secs(60));
/// let timeline: Vec<_> = arrivals.of(batch.requests()).collect();
/// assert!(batch.without_tenants().with_timeline(timeline)?.is_timed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Arrivals {
    mean_gap: Duration,
    mean_lifetime: Option<Duration>,
    patience: Option<Duration>,
    start: Duration,
    prefix: String,
    seed: u64,
}

impl Arrivals {
    /// One arrival in this much virtual time, on average.
    pub fn poisson(mean_gap: Duration) -> Self {
        Self {
            mean_gap,
            mean_lifetime: None,
            patience: None,
            start: Duration::ZERO,
            prefix: "a".into(),
            seed: 0,
        }
    }

    /// Gives each tenant a lifetime drawn from the exponential distribution, in place of its own.
    pub fn mean_lifetime(self, mean: Duration) -> Self {
        Self { mean_lifetime: Some(mean), ..self }
    }

    /// Gives each tenant this patience, in place of its own.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// Sets the time that the first gap is counted from.
    pub fn start(self, start: Duration) -> Self {
        Self { start, ..self }
    }

    /// Tenants are named by this and their number from 0. The default is `a`.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    /// Sets the seed of the gaps and lifetimes. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// A submission for each of the tenants, which may be endless.
    pub fn of(self, tenants: impl IntoIterator<Item = Tenant>) -> impl Iterator<Item = Change> {
        let mut stream = ArrivalStream::new(self);
        tenants.into_iter().map(move |tenant| stream.submit(tenant))
    }
}

struct ArrivalStream {
    arrivals: Arrivals,
    random: Random,
    now: Duration,
    submitted: usize,
}

impl ArrivalStream {
    fn new(arrivals: Arrivals) -> Self {
        let random = Random::new(mix(arrivals.seed, 3));
        Self { random, now: arrivals.start, submitted: 0, arrivals }
    }

    fn submit(&mut self, mut tenant: Tenant) -> Change {
        let gap = self.draw_exponential(self.arrivals.mean_gap);
        self.now = self.now.saturating_add(gap);
        if let Some(mean) = self.arrivals.mean_lifetime {
            tenant = tenant.lifetime(self.draw_exponential(mean));
        }
        if let Some(patience) = self.arrivals.patience {
            tenant = tenant.patience(patience);
        }
        let name = format!("{}{}", self.arrivals.prefix, self.submitted);
        self.submitted += 1;
        Change::submit(name, tenant).at(self.now)
    }

    fn draw_exponential(&mut self, mean: Duration) -> Duration {
        let seconds = -(1.0 - self.random.unit()).ln() * mean.as_secs_f64();
        Duration::try_from_secs_f64(seconds.abs()).unwrap_or(Duration::MAX)
    }
}
