//! An outcome, or a senate of several hosts, for reading in a terminal.

use anyhow::Result;
use senate_actors::{
    ClusterStatus, Outcome,
    pages::{Cell, RunText, Table, Unit},
};

use super::terminal::{print, print_json};

fn run_text(outcome: &Outcome) -> String {
    RunText::new(outcome).name_flags(true).to_string()
}

pub fn print_outcome(outcome: &Outcome, as_json: bool) -> Result<()> {
    if as_json { print_json(outcome) } else { print(&run_text(outcome)) }
}

pub fn print_status(status: &ClusterStatus, as_json: bool) -> Result<()> {
    if as_json {
        return print_json(status);
    }
    let mut hosts = Table::new(&["host", "state", "tenants", "messages sent", "bytes sent"]);
    for (name, host) in &status.hosts {
        let state = if host.clerk {
            "up, clerk"
        } else if host.up {
            "up"
        } else {
            "down"
        };
        let tenants = if host.publishes { "published" } else { "private" };
        hosts.push(vec![
            name.as_str().into(),
            state.into(),
            tenants.into(),
            host.sent_messages.into(),
            Cell::in_unit(Unit::Bytes, host.sent_bytes as f64),
        ]);
    }
    print(&format!("{hosts}\n{}", run_text(&status.outcome)))
}
