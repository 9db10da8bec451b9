//! The trait that tenants implement, what it is shown, and how its answers are checked.

mod draft;
mod free_room;
mod guarantees;
mod guard;
mod interface;
pub(crate) mod option_list;
mod plan;
mod prices;
mod request;
mod room;
mod room_index;
pub(crate) mod route;

pub use draft::Draft;
pub(crate) use free_room::FreeRoom;
pub use guard::UserCalls;
pub(crate) use guard::guarded;
pub(crate) use interface::HeuristicSource;
pub use interface::{Fate, Heuristic, Measurement, Reaction, Verdict};
pub(crate) use option_list::OptionList;
pub use plan::MAX_BUNDLE;
pub(crate) use plan::{Plan, resolve_bundle};
pub(crate) use prices::Prices;
pub use request::Request;
pub(crate) use request::{Conditions, Problem, Scored};
pub(crate) use room::Room;
pub(crate) use room_index::{Cursor, RoomIndex};
pub(crate) use route::within_reach;
