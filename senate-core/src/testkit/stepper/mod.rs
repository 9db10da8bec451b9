//! A senate on the simulator that a test moves one step at a time.
//!
//! `stepping.rs` moves it, `interfering.rs` holds and drops its messages, and `reading.rs` makes the views.

mod barriers;
mod error;
mod interfering;
mod ledger;
mod member;
mod message;
mod name_book;
mod patience;
mod reading;
mod record;
mod roll;
mod sittings;
mod step;
mod stepping;
mod timeline;

use std::{fmt, sync::mpsc, time::Duration};

use barriers::Barriers;
pub use error::StepError;
pub use ledger::{LeaseView, LedgerView};
pub use member::MemberName;
pub use message::{MessageKind, MessageView};
use name_book::NameBook;
use patience::StepperPatience;
use record::SharedRecord;
pub use roll::{BallotView, DefeatView, RollView, VoteView};
use sittings::SittingWatch;
pub use step::Step;
use timeline::TimelineCursor;

use super::promises::Auditor;
use crate::{
    driver::{Runtime, Settings, Setup, Sim},
    model::ScenarioError,
    outcome::Event,
    scenario::{Registry, Scenario},
};

/// A senate on the simulator that moves only when a test steps it.
///
/// Between steps the test can read what each member knows, hold or drop messages, and apply changes. Every
/// step is checked against the safety promises. The settings' seed decides the order of delivery, so a test
/// replays exactly. Left alone, a stepper comes to the same outcome as `Senate::run` on [`Runtime::Sim`].
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Rule, Scenario, Settings, Tenant, testkit::Stepper};
///
/// let worth = |value| Tenant::new(["cache"]).rule(Rule::worth(value));
/// let scenario = Scenario::builder()
///     .node("edge", [("cpu", 1)])
///     .function("proxy", [("cpu", 1)])
///     .service("cache", ["proxy"])
///     .tenant("web", worth(2.0))
///     .tenant("game", worth(5.0))
///     .build()?;
/// let mut stepper = Stepper::new(&scenario, &Settings::paper())?;
///
/// stepper.step_round()?;
/// let roll = stepper.roll("web")?;
/// assert_eq!(roll.defeats[0].to_string(), "web lost edge to game", "{roll}");
///
/// stepper.hold("game", "edge")?;
/// while stepper.step()?.is_some() {}
/// assert!(stepper.ledger("edge")?.leases.is_empty());
///
/// stepper.release("game", "edge")?;
/// assert!(stepper.settle()?.tenant("game").unwrap().is_seated());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Time
///
/// *Network time* counts delays, timeouts and leases. It is not the scenario's virtual time, which counts
/// lifetimes and moves only by [`Change::at`](crate::Change::at).
///
/// The members' timers stand still until the first fault: one in the settings or in a change, a
/// [drop](Self::drop_messages), or a call of [`pass_time`](Self::pass_time). Until then a held message is only
/// late, and nobody gives up on it. From then on time passes whenever no message can be delivered, so members
/// send again, take the silent for gone, and let leases run out.
pub struct Stepper {
    sim: Sim,
    registry: Registry,
    timeline: TimelineCursor,
    record: SharedRecord,
    names: NameBook,
    barriers: Barriers,
    patience: StepperPatience,
    sittings: SittingWatch,
    auditor: Auditor,
    /// The journal's events on their way to `events`.
    new_events: mpsc::Receiver<Event>,
    events: Vec<Event>,
}

impl Stepper {
    /// A senate whose clerk has just started, and in which no message has been delivered. It plays the
    /// scenario's timeline, each change once the one before has settled.
    ///
    /// It runs on the caller's thread and on the simulator, whatever runtime the settings name. Their
    /// deadline and memory limit do not apply.
    ///
    /// # Errors
    ///
    /// It fails if the simulator cannot use the settings.
    pub fn new(scenario: &Scenario, settings: &Settings) -> Result<Self, ScenarioError> {
        let setup = Setup::new(scenario, &settings.clone().runtime(Runtime::Sim), || 1)?;
        let (sender, new_events) = mpsc::channel();
        let mut journal = setup.journal();
        journal.listen(move |event| sender.send(event.clone()).is_ok());
        let record = record::share(journal);
        let mut sim = Sim::new(&setup, record.clone());
        sim.router.out.loss_may_begin = true;
        Ok(Self {
            registry: Registry::new(scenario),
            timeline: TimelineCursor::new(scenario.timeline.clone()),
            record,
            names: NameBook::new(scenario),
            barriers: Barriers::default(),
            patience: StepperPatience::new(sim.lease_in_nanos()),
            sittings: SittingWatch::default(),
            auditor: Auditor::new(settings.preempt),
            events: new_events.try_iter().collect(),
            new_events,
            sim,
        })
    }

    /// Whether every change that has been applied has had its full effect.
    pub fn is_settled(&self) -> bool {
        self.sim.observer.is_settled(self.registry.commands())
    }

    /// The network time since the start.
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.sim.network.now())
    }

    /// How long a node keeps a seat that is not renewed, in network time.
    pub fn lease(&self) -> Duration {
        Duration::from_nanos(self.patience.lease)
    }

    fn timers_run(&self) -> bool {
        self.sim.router.out.may_lose()
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("is_settled", &self.is_settled())
            .field("elapsed", &self.elapsed())
            .field("in_flight", &self.in_flight().len())
            .field("last_event", &self.events.last())
            .finish_non_exhaustive()
    }
}
