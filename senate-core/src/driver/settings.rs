//! How a scenario is run.

use std::{any::Any, fmt, ops::RangeInclusive, sync::Arc, time::Duration};

use parking_lot::Mutex;

use crate::{
    admission::Admission,
    election::{Election, ElectionRule, NamedRule},
    model::keywords,
    outcome::Event,
    protocol::{
        NodeHook,
        sitting::{Pace, TallyMode},
    },
};

keywords! {
    /// What carries the messages.
    #[derive(Default)]
    Runtime, "runtime" {
        /// An actix actor for each orchestrator and node, on the senate's own threads.
        #[default]
        Actors = "actors",
        /// One thread and virtual time, with delivery in an order drawn from the seed.
        Sim = "sim",
        /// Lockstep as a plain loop on one thread, with no messages between orchestrators.
        Direct = "direct",
    }
}

pub(crate) type EventCallback = Arc<Mutex<dyn FnMut(&Event) + Send>>;

/// It is told the rounds of the first sitting, the messages sent and the changes done so far.
pub type ProgressCallback = Arc<dyn Fn(usize, u64, u64) + Send + Sync>;

/// Has those who wait for the senate call `callback` now and then.
pub fn with_progress(settings: Settings, callback: ProgressCallback) -> Settings {
    Settings { on_progress: Some(callback), ..settings }
}

/// How to run a scenario. The default is lockstep on actors, with polls and no faults.
///
/// Values are checked when a run starts. [`warnings`](Self::warnings) names those that have no effect.
///
/// ```
/// use std::time::Duration;
///
/// # use senate_core as senate_actors;
/// use senate_actors::{Pace, Runtime, Settings};
///
/// // The paper's gossip on a simulated network that loses one message in ten.
/// let settings = Settings::paper()
///     .pace(Pace::Eager)
///     .runtime(Runtime::Sim)
///     .delay(Duration::from_millis(5)..=Duration::from_millis(20))
///     .loss(0.1)
///     .seed(7);
/// assert!(settings.warnings().is_empty());
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Settings {
    pub(crate) pace: Pace,
    pub(crate) polls: Option<u32>,
    pub(crate) effort: Option<u32>,
    /// `Some(None)` never divides.
    pub(crate) committee: Option<Option<usize>>,
    pub(crate) admission: Admission,
    pub(crate) preempt: bool,
    pub(crate) election: Election,
    /// It takes the place of `election`, which is then the default.
    pub(crate) custom_rule: Option<NamedRule>,
    pub(crate) enumeration_depth: Option<u32>,
    pub(crate) runtime: Runtime,
    pub(crate) tally: Option<TallyMode>,
    pub(crate) threads: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) wire: bool,
    pub(crate) isolated: bool,
    pub(crate) lease: Option<Duration>,
    pub(crate) faults: Faults,
    pub(crate) bandwidth: Option<u64>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) crashes: Vec<(String, u64)>,
    pub(crate) deadline: Option<Duration>,
    pub(crate) hook: Option<Arc<dyn NodeHook>>,
    pub(crate) on_event: Option<EventCallback>,
    pub(crate) on_progress: Option<ProgressCallback>,
}

/// What the network does to messages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Faults {
    pub(crate) loss: f64,
    pub(crate) duplicate: f64,
    pub(crate) corrupt: f64,
    pub(crate) least_delay: Duration,
    pub(crate) most_delay: Duration,
}

impl Settings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The algorithm as published: no polls, and the greedy election.
    pub fn paper() -> Self {
        Self::new().polls(0).election(Election::Greedy)
    }

    /// Sets the pace.
    pub fn pace(self, pace: Pace) -> Self {
        Self { pace, ..self }
    }

    /// Sets the most straw polls that a sitting opens with, up to 100,000. With 0 there are no
    /// prices, no repacking, no trading up and no upper bound. Eager pace has none.
    pub fn polls(self, polls: u32) -> Self {
        Self { polls: Some(polls), ..self }
    }

    /// Divides a sitting of more than `size` bidders into *committees* of about that many, each with nodes of
    /// its own. What a member sends, receives and computes then does not grow with the senate. The size must
    /// be at least 2, and `None` never divides.
    ///
    /// The default is 1,000. Eager pace, and a senate without polls, sit whole unless this is called.
    ///
    /// ```
    /// # use senate_core as senate_actors;
    /// use senate_actors::Settings;
    ///
    /// let divided = Settings::new().committee(500);
    /// let whole = Settings::new().committee(None);
    /// ```
    pub fn committee(self, size: impl Into<Option<usize>>) -> Self {
        Self { committee: Some(size.into()), ..self }
    }

    /// Trades time for quality: the steps that the repacking takes, in percent of the default, up
    /// to 1,000,000. With 0 it only packs greedily. The outcome never depends on the clock.
    pub fn effort(self, percent: u32) -> Self {
        Self { effort: Some(percent), ..self }
    }

    /// Sets what a tenant that fits must be worth to be seated.
    pub fn admission(self, admission: Admission) -> Self {
        Self { admission, ..self }
    }

    /// Sets whether a tenant that finds no room may evict others of its own priority, if it is worth
    /// over 1.2 times as much as they are together.
    pub fn preempt(self, preempt: bool) -> Self {
        Self { preempt, ..self }
    }

    /// Sets the built-in rule by which each node picks its winners, in place of any rule set before.
    pub fn election(self, election: Election) -> Self {
        Self { election, custom_rule: None, ..self }
    }

    /// Has each node and link pick its winners by this rule, in place of any rule set before.
    ///
    /// After polls, the repacking has the last word on most seats, whatever the rule. So start from
    /// [`paper`](Self::paper), or set [`polls`](Self::polls) to 0, to see what the rule alone achieves.
    pub fn election_rule(self, rule: impl ElectionRule + 'static) -> Self {
        if let Some(&builtin) = (&rule as &dyn Any).downcast_ref::<Election>() {
            return self.election(builtin);
        }
        let custom_rule = Some(NamedRule::new(Arc::new(rule)));
        Self { election: Election::default(), custom_rule, ..self }
    }

    /// The rule's name in reports and among hosts.
    pub(crate) fn election_label(&self) -> String {
        match &self.custom_rule {
            Some(rule) => rule.label(),
            None => self.election.to_string(),
        }
    }

    /// Sets the largest seed that [`Election::Enumerate`] tries, from 2 to 6. The default is 3. It
    /// also holds where a rule of your own calls that one.
    pub fn enumeration_depth(self, depth: u32) -> Self {
        Self { enumeration_depth: Some(depth), ..self }
    }

    /// Sets what carries the messages.
    pub fn runtime(self, runtime: Runtime) -> Self {
        Self { runtime, ..self }
    }

    /// Sets who computes each lockstep round's result.
    pub fn tally(self, tally: TallyMode) -> Self {
        Self { tally: Some(tally), ..self }
    }

    /// Sets the number of threads for the actors, up to 1,024. The default is all cores, or fewer
    /// for a senate so small that they would slow it down.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Sets the seed for timing and faults. Heuristics draw from the scenario's seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets whether every message is encoded, authenticated and decoded.
    pub fn wire(self, wire: bool) -> Self {
        Self { wire, ..self }
    }

    /// Loses each message with this probability.
    pub fn loss(mut self, probability: f64) -> Self {
        self.faults.loss = probability;
        self
    }

    /// Delivers each message twice with this probability.
    pub fn duplicate(mut self, probability: f64) -> Self {
        self.faults.duplicate = probability;
        self
    }

    /// Alters, cuts short or pads each frame with this probability. It needs [`wire`](Self::wire).
    pub fn corrupt(mut self, probability: f64) -> Self {
        self.faults.corrupt = probability;
        self
    }

    /// Delays each message by a time drawn from this range. That alone is no fault: nothing is sent again
    /// and no lease runs out, unless a [`lease`](Self::lease) is set.
    pub fn delay(mut self, range: RangeInclusive<Duration>) -> Self {
        self.faults.least_delay = *range.start();
        self.faults.most_delay = *range.end();
        self
    }

    /// Has each member send at most so many bits a second, from 1,000, and receive as many. It needs
    /// [`Runtime::Sim`], and shows in [`Stats::network_seconds`](crate::Stats::network_seconds).
    pub fn bandwidth(self, bits_per_second: u64) -> Self {
        Self { bandwidth: Some(bits_per_second), ..self }
    }

    /// Refuses a run that is estimated to need more bytes than this. The default is what the machine, the
    /// cgroup and the process's limits leave free. With `u64::MAX` none is refused.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Sets whether members share nothing, as across machines: each gets bytes only, computes every tally,
    /// and has its own clock, up to 10% fast or slow. Most delays are then short, and a few reach the end
    /// of their range. It needs [`Runtime::Sim`].
    pub fn isolated(self, isolated: bool) -> Self {
        Self { isolated, ..self }
    }

    /// Sets how long a node keeps a seat that is not renewed, from 1 ms to a day. Nobody is taken for
    /// silent while messages take at most a tenth of that. By default it is about 100 times the longest delay.
    pub fn lease(self, lease: Duration) -> Self {
        Self { lease: Some(lease), ..self }
    }

    /// Crashes a tenant's orchestrator once it has handled this many messages. Call it again to
    /// crash another.
    pub fn crash(mut self, tenant: impl Into<String>, after_messages: u64) -> Self {
        self.crashes.push((tenant.into(), after_messages));
        self
    }

    /// Limits each wait for a settled state. Without it, a wait fails only when one call into your
    /// code, such as a heuristic, a hook or a listener, takes over a minute. The senate's own work may take
    /// any time.
    pub fn deadline(self, deadline: Duration) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// Sets the hook that every node calls. Pass an `Arc` to keep hold of it.
    pub fn hook(self, hook: impl NodeHook + 'static) -> Self {
        Self { hook: Some(Arc::new(hook)), ..self }
    }

    /// Calls `callback` for every event from the very start, on the senate's threads. The senate
    /// waits for it, so it must not change the senate or wait for it. If it panics, it is called again for the next
    /// event, and [`Stats::listener_panics`](crate::Stats::listener_panics) counts that.
    pub fn on_event(self, callback: impl FnMut(&Event) + Send + 'static) -> Self {
        Self { on_event: Some(Arc::new(Mutex::new(callback))), ..self }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let election: &dyn fmt::Debug = match &self.custom_rule {
            Some(rule) => &rule.name,
            None => &self.election,
        };
        f.debug_struct("Settings")
            .field("pace", &self.pace)
            .field("polls", &self.polls)
            .field("effort", &self.effort)
            .field("admission", &self.admission)
            .field("preempt", &self.preempt)
            .field("election", election)
            .field("enumeration_depth", &self.enumeration_depth)
            .field("runtime", &self.runtime)
            .field("tally", &self.tally)
            .field("threads", &self.threads)
            .field("seed", &self.seed)
            .field("wire", &self.wire)
            .field("isolated", &self.isolated)
            .field("lease", &self.lease)
            .field("faults", &self.faults)
            .field("bandwidth", &self.bandwidth)
            .field("memory_limit", &self.memory_limit)
            .field("crashes", &self.crashes)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
