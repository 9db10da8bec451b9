//! A run, for reading in a terminal.

use std::fmt;

use senate_core::{History, LinkOutcome, Outcome, TenantOutcome};

use super::{
    table::{Cell, Table},
    units::{Unit, short_number},
};

/// Longer lists are cut, and the JSON report has the rest.
const MAX_ROWS: usize = 40;

/// A table of the first few of `total` things.
pub(super) struct Listing {
    pub(super) table: Table,
    pub(super) total: usize,
}

/// What `senate run` prints: tables of the seated, the unseated, the nodes and the links, and then a summary.
/// Each table is cut after 40 rows. It needs the feature `pages`.
///
/// ```
/// use senate_actors::{Family, Senate, Settings, pages::RunText};
///
/// let outcome = Senate::run(&Family::Paper.generate(3, 1)?, &Settings::new())?;
/// assert!(RunText::new(&outcome).to_string().contains("3 of 3 seated"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RunText<'a> {
    outcome: &'a Outcome,
    names_flags: bool,
}

impl<'a> RunText<'a> {
    /// The text of this outcome, ready to be displayed.
    pub fn new(outcome: &'a Outcome) -> Self {
        Self { outcome, names_flags: false }
    }

    /// Sets whether a table that is cut points to the command's flag `--json` for the rest. By default it
    /// points to the JSON report, which is the serialised outcome.
    pub fn name_flags(self, names_flags: bool) -> Self {
        Self { names_flags, ..self }
    }
}

impl fmt::Display for RunText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let report = if self.names_flags { "--json" } else { "the JSON report" };
        for Listing { table, total } in [
            seated_listing(self.outcome, MAX_ROWS),
            unseated_listing(self.outcome, MAX_ROWS),
            node_listing(self.outcome, MAX_ROWS),
            link_listing(self.outcome, MAX_ROWS),
        ] {
            if total == 0 {
                continue;
            }
            write!(f, "{table}")?;
            let more = total - table.rows.len();
            if more > 0 {
                writeln!(f, "... and {more} more; {report} lists them all")?;
            }
            writeln!(f)?;
        }
        writeln!(f, "{}", summary(self.outcome).join("\n"))
    }
}

fn count(number: u64, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{number} {noun}{ending}")
}

pub(super) fn summary(outcome: &Outcome) -> Vec<String> {
    let stats = outcome.stats();
    let mut lines = Vec::new();
    if let Some(history) = outcome.history() {
        lines.push(history_line(history));
    }
    lines.push(utility_line(outcome));
    let mut sittings = count(stats.sittings, "sitting");
    if stats.committees > 0 {
        sittings += &format!(" ({})", count(stats.committees, "committee"));
    }
    lines.push(format!(
        "{sittings}, {}, {}, {}, {}",
        count(stats.rounds, "round"),
        count(stats.ballots, "ballot"),
        count(stats.messages, "message"),
        Unit::Seconds.show(stats.agreement_seconds)
    ));
    if let Some(seconds) = stats.network_seconds
        && let Some(busiest) = stats.busiest
    {
        lines.push(format!(
            "{} on the network; a member sent at most {} and {}, and received {} and {}",
            Unit::Seconds.show(seconds),
            count(busiest.sent.messages, "message"),
            Unit::Bytes.show(busiest.sent.bytes as f64),
            count(busiest.received.messages, "message"),
            Unit::Bytes.show(busiest.received.bytes as f64)
        ));
    }
    lines
}

fn history_line(history: &History) -> String {
    let mut line = format!(
        "over {} s: {} of {} accepted, {} utility-seconds, {}, {}, a mean wait of {} s",
        short_number(history.seconds),
        history.accepted,
        history.arrivals,
        short_number(history.utility_seconds),
        count(history.preemptions, "preemption"),
        count(history.moves, "move"),
        short_number(history.mean_wait),
    );
    if let Some(ratio) = history.revenue_over_cost {
        line += &format!(", revenue over cost {ratio:.2}");
    }
    line
}

fn utility_line(outcome: &Outcome) -> String {
    let mut line = format!(
        "{} of {} seated, utility {}",
        outcome.seated(),
        outcome.tenants().len(),
        short_number(outcome.utility())
    );
    if let Some(share) = outcome.proven_share()
        && let Some(bound) = outcome.upper_bound()
    {
        // The share is rounded down, but not for the margin that the bound keeps for floating point.
        let percent = (1000.0 * share + 1e-5).floor() / 10.0;
        let bound = short_number(bound);
        line += &format!(": at least {percent}% of the best possible (upper bound {bound})");
    }
    line
}

/// Lists equal placements once, as in `3 x cache as proxy on edge`.
fn placements_text(tenant: &TenantOutcome<'_>) -> String {
    let mut counts: Vec<(String, usize)> = Vec::new();
    for placement in tenant.placements() {
        let text = format!("{} as {} on {}", placement.service, placement.function, placement.node);
        match counts.iter_mut().find(|(known, _)| *known == text) {
            Some((_, times)) => *times += 1,
            None => counts.push((text, 1)),
        }
    }
    let mut parts = Vec::new();
    for (text, times) in counts {
        parts.push(if times > 1 { format!("{times} x {text}") } else { text });
    }
    parts.join(", ")
}

pub(super) fn seated_listing(outcome: &Outcome, max_rows: usize) -> Listing {
    let mut table = Table::new(&["seated", "utility", "placements"]);
    for tenant in outcome.tenants().filter(TenantOutcome::is_seated).take(max_rows) {
        let placements = placements_text(&tenant);
        table.push(vec![tenant.name().into(), tenant.utility().into(), placements.into()]);
    }
    Listing { table, total: outcome.seated() }
}

pub(super) fn unseated_listing(outcome: &Outcome, max_rows: usize) -> Listing {
    let mut table = Table::new(&["unseated", "reason", "detail"]);
    for tenant in outcome.tenants().filter(|tenant| !tenant.is_seated()).take(max_rows) {
        let reason = tenant.reason().map(|reason| reason.name());
        table.push(vec![tenant.name().into(), reason.into(), tenant.detail().into()]);
    }
    Listing { table, total: outcome.tenants().len() - outcome.seated() }
}

fn mark_if_down(name: &str, is_up: bool) -> Cell {
    if is_up { name.into() } else { format!("{name} (down)").into() }
}

fn node_listing(outcome: &Outcome, max_rows: usize) -> Listing {
    let catalog = outcome.catalog();
    let mut columns = vec!["node"];
    columns.extend(catalog.resources().map(|resource| catalog.resource_name(resource)));
    let mut table = Table::new(&columns);
    for node in outcome.nodes().take(max_rows) {
        let mut row = vec![mark_if_down(node.name(), node.is_up())];
        for (used, capacity) in node.used().iter().zip(node.capacity()) {
            if capacity.thousandths() == 0 {
                row.push(Cell::EMPTY);
            } else {
                let percent = 100.0 * used.to_f64() / capacity.to_f64();
                row.push(format!("{used:#}/{capacity:#} {percent:.0}%").into());
            }
        }
        table.push(row);
    }
    Listing { table, total: outcome.nodes().len() }
}

/// Gives `None` if the link has no limit, or no bandwidth at all.
pub(super) fn share_in_use(link: &LinkOutcome<'_>) -> Option<f64> {
    let bandwidth = link.bandwidth()?.to_f64();
    (bandwidth > 0.0).then(|| link.used().to_f64() / bandwidth)
}

/// The fullest links come first.
pub(super) fn link_listing(outcome: &Outcome, max_rows: usize) -> Listing {
    let share = |link: &LinkOutcome<'_>| share_in_use(link).unwrap_or(0.0);
    let mut links: Vec<_> = outcome.links().collect();
    links.sort_by(|a, b| share(b).total_cmp(&share(a)).then(b.used().cmp(&a.used())));
    let mut table = Table::new(&["link", "bandwidth", "latency_ms"]);
    for link in links.iter().take(max_rows) {
        let [a, b] = link.between();
        let mut usage = format!("{:#}", link.used());
        if let Some(bandwidth) = link.bandwidth() {
            usage += &format!("/{bandwidth:#} {:.0}%", 100.0 * share(link));
        }
        let name = mark_if_down(&format!("{a} ~ {b}"), link.is_up());
        table.push(vec![name, usage.into(), link.latency().into()]);
    }
    Listing { table, total: links.len() }
}
