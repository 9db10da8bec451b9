//! Why a stepper could not go on.

use std::{fmt, time::Duration};

use crate::{
    driver::RunError,
    model::{Printable, ScenarioError, list_some},
};

/// Why a [`Stepper`](crate::testkit::Stepper) did not get where it was asked to go. After `Idle` or
/// `TimedOut` it can still be read and stepped.
///
/// ```
/// # use senate_core::{Family, Settings, testkit::{StepError, Stepper}};
/// # let mut stepper = Stepper::new(&Family::Paper.generate(8, 1)?, &Settings::paper())?;
/// stepper.hold("clerk", "n0")?;
/// let Err(StepError::Idle { waiting_for, .. }) = stepper.settle() else { panic!("it settled") };
/// assert_eq!(waiting_for, ["n0"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepError {
    /// Nothing more can happen until the test releases messages, applies a change or lets time pass.
    #[non_exhaustive]
    Idle {
        /// Whether the senate has settled. If not, held messages are in its way.
        is_settled: bool,
        /// The members whose answers the clerk lacks.
        waiting_for: Vec<String>,
        /// How many messages are held.
        held: usize,
    },
    /// The senate has not come to rest within the [time limit](crate::testkit::Stepper::set_time_limit).
    #[non_exhaustive]
    TimedOut {
        /// How long it has tried, in network time.
        after: Duration,
        /// The members whose answers the clerk lacks.
        waiting_for: Vec<String>,
        /// How many messages are held.
        held: usize,
    },
    /// A step broke one of the safety promises, which is a fault in Senate.
    BrokenPromise(String),
    /// An input cannot be used, or the run has ended as it would on any runtime.
    Run(RunError),
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle { is_settled: true, held, .. } => {
                f.write_str("the senate has settled, and the condition does not hold")?;
                write_obstacles(f, &[], *held)
            }
            Self::Idle { waiting_for, held, .. } => {
                f.write_str("the senate is idle, but has not settled")?;
                write_obstacles(f, waiting_for, *held)?;
                f.write_str("; release them, or let time pass")
            }
            Self::TimedOut { after, waiting_for, held } => {
                write!(f, "the senate has not come to rest in {after:?} of network time")?;
                write_obstacles(f, waiting_for, *held)
            }
            Self::BrokenPromise(how) => Printable(how).fmt(f),
            Self::Run(error) => Printable(error).fmt(f),
        }
    }
}

fn write_obstacles(f: &mut fmt::Formatter<'_>, waiting_for: &[String], held: usize) -> fmt::Result {
    if !waiting_for.is_empty() {
        write!(f, "; the clerk waits for {}", Printable(list_some(waiting_for)))?;
    }
    match held {
        0 => Ok(()),
        _ => write!(f, "; held messages: {held}"),
    }
}

/// `unwrap` and `?` in a test print this.
impl fmt::Debug for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle { .. } => write!(f, "Idle({self})"),
            Self::TimedOut { .. } => write!(f, "TimedOut({self})"),
            Self::BrokenPromise(_) => write!(f, "BrokenPromise({self})"),
            Self::Run(error) => write!(f, "Run({error:?})"),
        }
    }
}

impl std::error::Error for StepError {}

impl From<ScenarioError> for StepError {
    fn from(error: ScenarioError) -> Self {
        Self::Run(error.into())
    }
}
