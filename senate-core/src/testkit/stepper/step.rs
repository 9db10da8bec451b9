//! What one step did.

use std::{fmt, time::Duration};

use super::message::MessageView;
use crate::{
    model::{debug_as_display, list_some},
    outcome::Event,
    scenario::Change,
};

/// What one step did. It delivers a message, or applies the timeline's next change. If it does neither,
/// network time has passed.
///
/// ```
/// # use senate_core::{Family, Settings, testkit::Stepper};
/// # let mut stepper = Stepper::new(&Family::Paper.generate(8, 1)?, &Settings::paper())?;
/// let step = stepper.step()?.unwrap();
/// assert!(step.delivered.unwrap().from.is_clerk());
///
/// while let Some(step) = stepper.step()? {
///     println!("{step}");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Step {
    /// The message that reached its receiver.
    pub delivered: Option<MessageView>,
    /// The change that was applied.
    pub change: Option<Change>,
    /// The network time after the step.
    pub elapsed: Duration,
    /// What came of the step.
    pub events: Vec<Event>,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.delivered, &self.change) {
            (Some(message), _) => message.fmt(f)?,
            (None, Some(change)) => change.fmt(f)?,
            (None, None) => write!(f, "time passes until {:?}", self.elapsed)?,
        }
        if !self.events.is_empty() {
            let events: Vec<_> = self.events.iter().map(|event| format!("[{event}]")).collect();
            write!(f, " => {}", list_some(&events))?;
        }
        Ok(())
    }
}

debug_as_display!(Step);
