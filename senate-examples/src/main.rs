//! The `senate` command.

mod commands;
mod flags;
mod local_hosts;
mod output;
mod process_usage;
mod signals;
mod study;

use std::{
    io::{self, IsTerminal},
    process::ExitCode,
};

use clap::{Parser, Subcommand};
use senate_actors::RunError;
use tracing_subscriber::EnvFilter;

/// Shares edge nodes among service orchestrators, which bid for them and agree on the winners.
#[derive(Parser)]
#[command(
    name = "senate",
    version,
    after_help = "Exit codes: 0 agreed, even if some are unseated; 1 no agreement; 2 bad input or usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: SenateCommand,
}

#[derive(Subcommand)]
enum SenateCommand {
    /// Reach agreement, deploy, and show who got what and why the rest did not
    Run(commands::RunCommand),
    /// Validate a scenario file
    Check(commands::CheckCommand),
    /// Solve the integer program centrally
    Optimum(commands::OptimumCommand),
    /// Set first-come placement, the paper's DORA, the default and each policy side by side
    Compare(commands::CompareCommand),
    /// Write a generated scenario as JSON
    Generate(commands::GenerateCommand),
    /// Measure scaling on generated scenarios
    Sweep(commands::SweepCommand),
    /// Host some of a senate's orchestrators and nodes, with other processes on a NATS server
    Serve(commands::ServeCommand),
    /// Show who got what in a senate of several hosts, once it has settled
    Status(commands::StatusCommand),
    /// Make a key for each host, and the NATS server's configuration
    Credentials(commands::CredentialsCommand),
    /// Write another program's files as a JSON scenario
    #[command(subcommand)]
    Import(commands::ImportCommand),
    /// Run one of the paper's experiments
    #[command(subcommand)]
    Study(study::StudyCommand),
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    if std::env::var_os("RUST_LOG").is_some() {
        let logs = tracing_subscriber::fmt().with_env_filter(EnvFilter::from_default_env());
        logs.with_writer(io::stderr).with_ansi(io::stderr().is_terminal()).init();
    }
    let result = match command {
        SenateCommand::Run(command) => command.execute(),
        SenateCommand::Check(command) => command.execute(),
        SenateCommand::Optimum(command) => command.execute(),
        SenateCommand::Compare(command) => command.execute(),
        SenateCommand::Generate(command) => command.execute(),
        SenateCommand::Sweep(command) => command.execute(),
        SenateCommand::Serve(command) => command.execute(),
        SenateCommand::Status(command) => command.execute(),
        SenateCommand::Credentials(command) => command.execute(),
        SenateCommand::Import(command) => command.execute(),
        SenateCommand::Study(command) => command.execute(),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    output::remark("error", &format!("{error:#}"));
    match error.downcast_ref::<RunError>() {
        Some(RunError::Input(_)) | None => ExitCode::from(2),
        Some(_) => ExitCode::from(1),
    }
}
