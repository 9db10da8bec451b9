//! The tests of this crate's public API. They are one program, so that the crate is linked once.

mod errors;
mod faults;
mod file_details;
mod files;
mod network_files;
mod overlays;
mod testkit;
mod warnings;
