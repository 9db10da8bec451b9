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

pub use check::CheckCommand;
pub use compare::CompareCommand;
pub use credentials::CredentialsCommand;
pub use generate::GenerateCommand;
pub use import::ImportCommand;
pub use optimum::OptimumCommand;
pub use run::RunCommand;
pub use serve::ServeCommand;
pub use status::StatusCommand;
pub use sweep::SweepCommand;
