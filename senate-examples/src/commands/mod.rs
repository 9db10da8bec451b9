//! One module for each subcommand.

mod check;
mod compare;
mod generate;
mod import;
mod optimum;
mod run;
mod sweep;

pub use check::Check;
pub use compare::Compare;
pub use generate::Generate;
pub use import::Import;
pub use optimum::Optimum;
pub use run::Run;
pub use sweep::Sweep;
