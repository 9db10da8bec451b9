//! How a tenant finds an embedding: the heuristic trait, what it is shown, and the built-in ones.

mod builtin;
mod ceilings;
mod draft;
mod embedder;
mod heuristic;
mod leeway;
mod option_list;
mod plan;
mod poll_answer;
mod prices;
mod request;
mod room;
mod room_index;
mod search;

pub use builtin::BuiltinHeuristic;
pub use draft::Draft;
pub(crate) use embedder::{Conditions, Embedder, Scored, guarded};
pub(crate) use heuristic::HeuristicSource;
pub use heuristic::{Heuristic, Measurement, Reaction};
pub(crate) use leeway::{Key, Leeway};
pub(crate) use option_list::OptionList;
pub(crate) use plan::{MAX_BUNDLE, Plan, resolve_bundle};
pub(crate) use poll_answer::{Asks, PollAnswer};
pub(crate) use prices::Prices;
pub(crate) use request::Problem;
pub use request::Request;
pub(crate) use room::Room;
pub(crate) use room_index::{Cursor, RoomIndex};
pub(crate) use search::{Goal, search};
