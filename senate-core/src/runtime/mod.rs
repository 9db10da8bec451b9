//! What every runtime shares, and the two that need no threads: `sim` and `direct`.

mod central;
#[allow(missing_docs, reason = "internal")]
mod desk;
mod direct;
mod error;
#[allow(missing_docs, reason = "internal")]
mod founding;
#[allow(missing_docs, reason = "internal")]
mod network;
mod seating;
mod settings;
#[allow(missing_docs, reason = "internal")]
mod sim;
mod workbench;

pub use central::{best_fit, first_come};
pub use desk::{Action, Desk};
pub use error::RunError;
pub use founding::Founding;
pub use network::{Courier, Network, Parcel, Rewiring};
pub use seating::{Place, Seating};
pub use settings::{Runtime, Settings, Tuning};
pub use sim::{Observer, Sim};
pub use workbench::Workbench;
