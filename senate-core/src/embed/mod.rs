//! How a tenant finds an embedding: the heuristic trait, what it is shown, and the built-in ones.

mod builtin;
mod ceilings;
mod draft;
mod embedder;
mod heuristic;
mod leeway;
mod menu;
mod plan;
mod prices;
mod request;
mod room;
mod room_index;
mod search;
mod wish;

pub use builtin::BuiltinHeuristic;
pub use draft::Draft;
pub(crate) use embedder::{Embedder, Outlook, Scored, guarded};
pub(crate) use heuristic::HeuristicSource;
pub use heuristic::{Heuristic, Measurement, Reaction};
pub(crate) use leeway::{Key, Leeway};
pub(crate) use menu::Menu;
pub(crate) use plan::{MAX_BUNDLE, Plan, resolve_bundle};
pub(crate) use prices::Prices;
pub(crate) use request::Brief;
pub use request::Request;
pub(crate) use room::Room;
pub(crate) use room_index::{Cursor, RoomIndex};
pub(crate) use search::{Goal, search};
pub(crate) use wish::{Asks, Wish};
