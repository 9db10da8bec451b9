//! The `senate` command, as a user runs it.

#[path = "../common/mod.rs"]
mod common;
mod idle_flags;
mod import_csv;
mod import_kubernetes;
mod public_api;
mod subcommands;
