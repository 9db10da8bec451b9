//! The `senate` command.

mod commands;
mod flags;
mod import;
mod local_hosts;
mod output;
mod positions;
mod signals;
mod study;

use std::{
    io::{self, IsTerminal, Write},
    process::ExitCode,
};

use clap::{Parser, Subcommand};
use senate_actors::RunError;
use tracing_subscriber::EnvFilter;

/// Shares edge nodes among service orchestrators by election, with no central scheduler.
#[derive(Parser)]
#[command(
    name = "senate",
    version,
    after_help = "Exit codes: 0 agreed, even if some are unseated; 1 no agreement; 2 bad input or usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Reach agreement, deploy, and show who got what and why the rest did not
    Run(commands::Run),
    /// Validate a scenario file
    Check(commands::Check),
    /// Solve the integer program centrally
    Optimum(commands::Optimum),
    /// Set first-come placement, the paper's DORA, the default and each policy side by side
    Compare(commands::Compare),
    /// Write a generated scenario as JSON
    Generate(commands::Generate),
    /// Measure scaling on generated scenarios
    Sweep(commands::Sweep),
    /// Host some of a senate's orchestrators and nodes, with other processes on a NATS server
    Serve(commands::Serve),
    /// Show who got what in a senate of several hosts, once it has settled
    Status(commands::Status),
    /// Make a key for each host, and the NATS server's configuration
    Credentials(commands::Credentials),
    /// Write another program's files as a JSON scenario
    #[command(subcommand)]
    Import(commands::Import),
    /// Run one of the paper's experiments
    #[command(subcommand)]
    Study(study::Command),
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    if std::env::var_os("RUST_LOG").is_some() {
        let logs = tracing_subscriber::fmt().with_env_filter(EnvFilter::from_default_env());
        logs.with_writer(io::stderr).with_ansi(io::stderr().is_terminal()).init();
    }
    let result = match command {
        Command::Run(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Optimum(command) => command.execute(),
        Command::Compare(command) => command.execute(),
        Command::Generate(command) => command.execute(),
        Command::Sweep(command) => command.execute(),
        Command::Serve(command) => command.execute(),
        Command::Status(command) => command.execute(),
        Command::Credentials(command) => command.execute(),
        Command::Import(command) => command.execute(),
        Command::Study(command) => command.execute(),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {}", output::printable(&format!("{error:#}")));
    match error.downcast_ref::<RunError>() {
        Some(RunError::Input(_)) | None => ExitCode::from(2),
        Some(_) => ExitCode::from(1),
    }
}
