//! A run, for reading in a terminal.

use std::fmt::Write;

use senate_actors::{LinkOutcome, NodeOutcome, Outcome, TenantOutcome};

use super::{Cell, Table, Unit, figure};

/// Longer lists are cut, and `--json` has the rest.
const SHOWN: usize = 40;

pub fn run_text(outcome: &Outcome) -> String {
    let mut text = String::new();
    for (total, table) in
        [seats(outcome, SHOWN), losers(outcome, SHOWN), nodes(outcome), links(outcome, SHOWN)]
    {
        if total > 0 {
            let more = total - table.rows.len();
            let rest = if more > 0 {
                format!("... and {more} more; --json lists them all\n")
            } else {
                String::new()
            };
            let _ = writeln!(text, "{table}{rest}");
        }
    }
    text + &summary(outcome).join("\n") + "\n"
}

pub(super) fn summary(outcome: &Outcome) -> Vec<String> {
    let stats = outcome.stats();
    let proof = outcome.proven_share().zip(outcome.upper_bound()).map_or(
        String::new(),
        |(share, bound)| {
            // Rounded down, past the margin that the bound keeps for floating point.
            let percent = (1000.0 * share + 1e-5).floor() / 10.0;
            format!(": at least {percent}% of the best possible (upper bound {})", figure(bound))
        },
    );
    let count =
        |number: u64, noun: &str| format!("{number} {noun}{}", if number == 1 { "" } else { "s" });
    let over_time = outcome.history().map(|history| {
        format!(
            "over {} s: {} of {} accepted, {} utility-seconds, {}, {}, a mean wait of {} s{}",
            figure(history.seconds),
            history.accepted,
            history.arrivals,
            figure(history.utility_seconds),
            count(history.preemptions, "preemption"),
            count(history.moves, "move"),
            figure(history.mean_wait),
            history
                .revenue_over_cost
                .map_or(String::new(), |ratio| format!(", revenue over cost {ratio:.2}"))
        )
    });
    let now = [
        format!(
            "{} of {} seated, utility {}{proof}",
            outcome.seated(),
            outcome.tenants().len(),
            figure(outcome.utility())
        ),
        format!(
            "{}, {}, {}, {}, {}",
            count(stats.sittings, "sitting"),
            count(stats.rounds, "round"),
            count(stats.ballots, "ballot"),
            count(stats.messages, "message"),
            Unit::Seconds.show(stats.agreement_seconds)
        ),
    ];
    let network = stats.network_seconds.zip(stats.busiest).map(|(seconds, most)| {
        let [sent, received] = [most.sent, most.received].map(|it| {
            format!("{} and {}", count(it.messages, "message"), Unit::Bytes.show(it.bytes as f64))
        });
        format!(
            "{} on the network; a member sent at most {sent}, and received {received}",
            Unit::Seconds.show(seconds)
        )
    });
    over_time.into_iter().chain(now).chain(network).collect()
}

/// How many are seated, and a table of the first `most`.
pub(super) fn seats(outcome: &Outcome, most: usize) -> (usize, Table) {
    let row = |tenant: TenantOutcome<'_>| {
        let mut groups: Vec<(String, usize)> = Vec::new();
        for placed in
            tenant.placements().map(|p| format!("{} as {} on {}", p.service, p.function, p.node))
        {
            match groups.iter_mut().find(|(known, _)| *known == placed) {
                Some((_, times)) => *times += 1,
                None => groups.push((placed, 1)),
            }
        }
        let shown = groups
            .into_iter()
            .map(|(placed, times)| if times > 1 { format!("{times} x {placed}") } else { placed });
        vec![
            tenant.name().into(),
            tenant.utility().into(),
            shown.collect::<Vec<_>>().join(", ").into(),
        ]
    };
    let rows = outcome.tenants().filter(TenantOutcome::is_seated).take(most).map(row);
    (outcome.seated(), Table::new(["seated", "utility", "placements"], rows))
}

pub(super) fn losers(outcome: &Outcome, most: usize) -> (usize, Table) {
    let row = |tenant: TenantOutcome<'_>| {
        vec![tenant.name().into(), tenant.reason().map(|r| r.name()).into(), tenant.detail().into()]
    };
    let rows = outcome.tenants().filter(|tenant| !tenant.is_seated()).take(most).map(row);
    (outcome.tenants().len() - outcome.seated(), Table::new(["unseated", "reason", "detail"], rows))
}

fn nodes(outcome: &Outcome) -> (usize, Table) {
    let catalog = outcome.catalog();
    let row = |node: NodeOutcome<'_>| {
        let name = format!("{}{}", node.name(), if node.is_up() { "" } else { " (down)" });
        let usage = node.used().iter().zip(node.capacity()).map(|(used, capacity)| match capacity
            .to_f64()
        {
            0.0 => Cell::Empty,
            all => format!("{used:#}/{capacity:#} {:.0}%", 100.0 * used.to_f64() / all).into(),
        });
        [name.into()].into_iter().chain(usage).collect()
    };
    let columns = ["node"]
        .into_iter()
        .chain(catalog.resources().map(|resource| catalog.resource_name(resource)));
    (outcome.nodes().len(), Table::new(columns, outcome.nodes().take(SHOWN).map(row)))
}

/// `None` if the link has no limit, or no bandwidth at all.
pub(super) fn share_in_use(link: &LinkOutcome<'_>) -> Option<f64> {
    let all = link.bandwidth()?.to_f64();
    (all > 0.0).then(|| link.used().to_f64() / all)
}

/// How many links there are, and a table of the `most` fullest.
pub(super) fn links(outcome: &Outcome, most: usize) -> (usize, Table) {
    let mut links: Vec<_> = outcome.links().collect();
    let share = |link: &LinkOutcome<'_>| share_in_use(link).unwrap_or(0.0);
    links.sort_by(|a, b| share(b).total_cmp(&share(a)).then(b.used().cmp(&a.used())));
    let row = |link: &LinkOutcome<'_>| {
        let ([a, b], used) = (link.between(), link.used());
        let usage = link.bandwidth().map_or(format!("{used:#}"), |all| {
            format!("{used:#}/{all:#} {:.0}%", 100.0 * share(link))
        });
        vec![
            format!("{a} ~ {b}{}", if link.is_up() { "" } else { " (down)" }).into(),
            usage.into(),
            link.latency().into(),
        ]
    };
    (links.len(), Table::new(["link", "bandwidth", "latency_ms"], links.iter().take(most).map(row)))
}
