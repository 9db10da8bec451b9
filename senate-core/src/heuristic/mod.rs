//! The trait that tenants implement, what it is shown, and how its answers are checked and routed.

mod builtin_names;
mod conditions;
mod draft;
mod feedback;
mod findings;
pub(crate) mod fit;
mod free_room;
mod guard;
mod interface;
mod listing;
pub(crate) mod option_list;
mod plan;
mod prices;
mod request;
mod room;
pub(crate) mod route;

pub use builtin_names::BuiltinHeuristic;
pub use conditions::Purpose;
pub(crate) use conditions::{Conditions, Scored};
pub use draft::Draft;
pub use feedback::{Fate, Measurement, Origin, Proposal, Reaction, Verdict};
pub(crate) use findings::{Findings, SearchMethod, SearchResult};
pub(crate) use free_room::FreeRoom;
pub use guard::UserCalls;
pub(crate) use guard::{catch_panic, guarded, guarded_contest, user_code};
pub use interface::{Heuristic, Request};
pub(crate) use interface::{HeuristicSource, Plan, Problem};
pub(crate) use option_list::OptionList;
pub use plan::MAX_BUNDLE;
pub(crate) use plan::resolve_bundle;
pub(crate) use prices::Prices;
pub(crate) use room::Room;
pub(crate) use route::within_reach;

pub(crate) use crate::model::{Cursor, RoomIndex, RoomMeasure, Tightest};
