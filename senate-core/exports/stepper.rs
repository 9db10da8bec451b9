// Exports.
pub use model::{ErrorPlace, ScenarioErrorKind};
pub use outcome::{Difference, Differences};
