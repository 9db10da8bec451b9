//! Why a run gave no outcome.

use std::fmt;

use crate::{
    model::{Printable, ScenarioError, list_some},
    protocol::message::Breakdown,
};

/// Why a run or a change gave no outcome. Unseated tenants are no error.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RunError {
    /// The settings or a change cannot be used. A running senate is as it was.
    Input(ScenarioError),
    /// The deadline passed, or the network lets nothing through.
    #[non_exhaustive]
    NoAgreement {
        /// The tenants or nodes whose answers were outstanding.
        waiting_for: Vec<String>,
    },
    /// A call into your code, such as a heuristic, a hook or a listener, did not return in time. It
    /// cannot be stopped, so its thread is left behind.
    #[non_exhaustive]
    Hung {
        /// The tenants or nodes whose code was running, "a listener", or an election rule with its node.
        names: Vec<String>,
    },
    /// A thread of the senate could not start, or ended.
    Stopped(String),
    /// The server of a senate across processes cannot be used, or the senate cannot be reached through it.
    Unreachable(String),
    /// Your [`ElectionRule`](crate::ElectionRule) panicked, or gave an answer that is invalid or cannot
    /// be repeated. The senate has stopped for good.
    #[non_exhaustive]
    ElectionRule {
        /// The rule's name.
        rule: String,
        /// The node or link whose contest it was deciding.
        node: String,
        /// What it did.
        problem: String,
    },
}

impl fmt::Display for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(f),
            Self::NoAgreement { waiting_for } => {
                write!(f, "no agreement was reached; still waiting for {}", list_some(waiting_for))
            }
            Self::Hung { names } => {
                let names = list_some(names);
                write!(
                    f,
                    "no agreement was reached; a call into the code of {names} has not returned"
                )
            }
            Self::Stopped(why) => write!(f, "the senate stopped: {why}"),
            Self::Unreachable(why) => f.write_str(why),
            Self::ElectionRule { rule, node, problem } => {
                write!(f, "the election rule {rule:?} failed on {node:?}: {problem}")
            }
        }
    }
}

/// `unwrap` and `?` in a test print this, so it gives the message, which is short.
impl fmt::Debug for RunError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let variant = match self {
            Self::Input(error) => return write!(f, "Input({error:?})"),
            Self::NoAgreement { .. } => "NoAgreement",
            Self::Hung { .. } => "Hung",
            Self::Stopped(_) => "Stopped",
            Self::Unreachable(_) => "Unreachable",
            Self::ElectionRule { .. } => "ElectionRule",
        };
        write!(f, "{variant}({})", Printable(self))
    }
}

impl std::error::Error for RunError {}

impl From<ScenarioError> for RunError {
    fn from(error: ScenarioError) -> Self {
        Self::Input(error)
    }
}

#[doc(hidden)]
impl From<Breakdown> for RunError {
    fn from(breakdown: Breakdown) -> Self {
        match breakdown {
            Breakdown::Oversized(why) => Self::Stopped(why),
            Breakdown::ElectionRule { rule, node, problem } => {
                Self::ElectionRule { rule, node, problem }
            }
        }
    }
}

#[doc(hidden)]
impl RunError {
    pub fn no_agreement(waiting_for: Vec<String>) -> Self {
        Self::NoAgreement { waiting_for }
    }

    pub fn hung(names: Vec<String>) -> Self {
        Self::Hung { names }
    }
}

/// Lets the other Senate crates refuse an input.
pub fn input_error(why: impl fmt::Display) -> ScenarioError {
    ScenarioError::new(why)
}
