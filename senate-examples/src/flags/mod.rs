//! Flags that several commands share.

mod run;
mod scenario;
mod server;
mod values;

pub use run::{AlgorithmFlags, RunFlags, warn_of_idle_flag, warn_of_idle_settings};
pub use scenario::{OverlayFlags, ScenarioFlags, load_scenario, read_overlays, show_remarks};
pub use server::ServerFlags;
pub use values::{parse_bandwidth, parse_delay, parse_seconds};
