//! Why a run gave no outcome.

use crate::model::{ScenarioError, list_some};

/// Why a run or a change gave no outcome. Unseated tenants are no error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The settings or a change cannot be used. A running senate is as it was.
    #[error(transparent)]
    Input(#[from] ScenarioError),
    /// The deadline passed, or the network lets nothing through.
    #[error("no agreement was reached; still waiting for {}", list_some(.waiting_for))]
    #[non_exhaustive]
    NoAgreement {
        /// The tenants or nodes whose answers were outstanding.
        waiting_for: Vec<String>,
    },
    /// A call into your code, such as a heuristic, a hook or a listener, did not return in time. It
    /// cannot be stopped, so its thread is left behind.
    #[error("no agreement was reached; a call into the code of {} has not returned", list_some(.names))]
    #[non_exhaustive]
    Hung {
        /// The tenants or nodes whose code was running, or "a listener".
        names: Vec<String>,
    },
    /// A thread of the senate could not start, or ended.
    #[error("the senate stopped: {0}")]
    Stopped(String),
    /// The server of a senate across processes cannot be used, or the senate cannot be reached through it.
    #[error("{0}")]
    Unreachable(String),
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
pub fn input_error(why: impl std::fmt::Display) -> ScenarioError {
    ScenarioError::new(why)
}
