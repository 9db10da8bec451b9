//! Other programs' files, as scenarios.

mod dragon;
mod input;
mod kubernetes;
mod remarks;
mod spreadsheets;

pub use dragon::Dragon;
pub use kubernetes::Kubernetes;
pub use spreadsheets::Spreadsheets;
