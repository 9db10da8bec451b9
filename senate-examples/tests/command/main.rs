//! The `senate` command, as a user runs it.

mod folder;
mod idle_flags;
mod import_csv;
mod import_kubernetes;
mod subcommands;
