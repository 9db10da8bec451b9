//! One module for each subcommand.

mod check;
mod compare;
mod credentials;
mod generate;
mod import;
mod optimum;
mod run;
mod serve;
mod status;
mod sweep;

pub use check::Check;
pub use compare::Compare;
pub use credentials::Credentials;
pub use generate::Generate;
pub use import::Import;
pub use optimum::Optimum;
pub use run::Run;
pub use serve::Serve;
pub use status::Status;
pub use sweep::Sweep;
