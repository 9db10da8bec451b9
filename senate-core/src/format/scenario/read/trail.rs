//! What a parser's error cannot carry: the kind of the fault, and the path to the faulty item.

use std::fmt::Display;

use crate::model::{ScenarioError, ScenarioErrorKind};

/// It is filled in while an error makes its way out of the nested values.
#[derive(Default)]
pub(super) struct ErrorTrail {
    /// `None` if the parser itself found the fault.
    kind: Option<ScenarioErrorKind>,
    /// From the inside out.
    items: Vec<String>,
}

impl ErrorTrail {
    /// Turns an error of ours into one of the parser's, which then adds the position.
    pub(super) fn raise<E: serde::de::Error>(&mut self, error: ScenarioError) -> E {
        self.kind = Some(error.kind());
        E::custom(error)
    }

    /// The error has passed out of this item.
    pub(super) fn leave(&mut self, item: &dyn Display) {
        self.items.push(item.to_string());
    }

    pub(super) fn into_error(self, message: String) -> ScenarioError {
        let kind = self.kind.unwrap_or(ScenarioErrorKind::Malformed);
        let mut error = ScenarioError::of_kind(kind, message);
        for item in &self.items {
            error = error.under(item);
        }
        error
    }
}
