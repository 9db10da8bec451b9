//! One run of DORA: its roster, capacity and rules, and the pure functions of its members' answers.

mod minutes;
mod procedure;
mod returns;
mod round;
mod tally;
mod terms;

pub(crate) use minutes::{Minutes, join_rounds};
pub(crate) use procedure::Procedure;
pub use procedure::{Pace, TallyMode};
pub(crate) use returns::Returns;
pub(crate) use round::RoundSummary;
pub use round::{Round, RoundKind};
pub(crate) use tally::with_margin;
pub(crate) use tally::{Phase, Tally};
pub(crate) use terms::{Sitting, row_in};
