//! A run, as a page.

use senate_core::{NodeOutcome, Outcome, ResourceId, Round, RoundKind, Scenario};

use super::{
    bar_chart::{Bar, BarSegment, bar_chart},
    canvas::Figure,
    line_chart::{Chart, Series},
    network_figure::network_figure,
    over_time::charts_over_time,
    overlay_figure::overlay_figure,
    page::Page,
    run_text::{Listing, link_listing, seated_listing, summary, unseated_listing},
};

/// With more nodes, the page shows how full they all are, and only this many one by one.
const MAX_NODES: usize = 16;
const MAX_LINKS: usize = 20;
const MAX_UNSEATED: usize = 10_000;
const MAX_SEATED: usize = 500;

impl Page {
    /// The page of `senate run --html`: a summary, the nodes, the network, the first sitting, the overlay and
    /// who got what. A timed scenario also gets charts over time.
    ///
    /// Only the overlay is taken from `scenario`, and only if that has tenants at the start.
    pub fn of_run(title: &str, scenario: &Scenario, outcome: &Outcome) -> Self {
        let mut page = Self::new(&format!("Senate: {title}"));
        for line in summary(outcome) {
            page.paragraph(&line);
        }
        if let Some(history) = outcome.history() {
            page.heading("Over time");
            for chart in charts_over_time(history, outcome.catalog()) {
                page.chart(&chart);
            }
        }
        add_nodes(&mut page, outcome);
        if outcome.links().len() > 0 {
            page.heading("Network");
            page.figure(network_figure(outcome));
            let links = link_listing(outcome, MAX_LINKS);
            if links.total > MAX_LINKS {
                page.paragraph(&format!(
                    "The {MAX_LINKS} fullest links; the JSON report has them all."
                ));
            }
            page.table(&links.table);
        }
        if !outcome.rounds().is_empty() {
            add_first_sitting(&mut page, outcome);
        }
        if scenario.tenants().len() > 0 {
            page.heading("Overlay");
            page.figure(overlay_figure(scenario, outcome));
        }
        add_tenants(&mut page, "Unseated", unseated_listing(outcome, MAX_UNSEATED));
        add_tenants(&mut page, "Seated", seated_listing(outcome, MAX_SEATED));
        page
    }
}

fn add_tenants(page: &mut Page, heading: &str, Listing { table, total }: Listing) {
    page.heading(&format!("{heading}: {total}"));
    let listed = table.rows.len();
    if listed < total {
        page.paragraph(&format!("The first {listed} are listed; the JSON report has them all."));
    }
    if total > 0 {
        page.table(&table);
    }
}

fn add_nodes(page: &mut Page, outcome: &Outcome) {
    page.heading("Nodes, by resource and tenant");
    let mut nodes: Vec<_> = outcome.nodes().collect();
    if nodes.len() > MAX_NODES {
        page.figure(fullness_figure(outcome));
        page.paragraph(&format!(
            "{MAX_NODES} of the {} nodes, taken evenly from the fullest to the emptiest:",
            nodes.len()
        ));
        let fullness = |node: &NodeOutcome<'_>| -> f64 {
            outcome.catalog().resources().filter_map(|resource| share_used(node, resource)).sum()
        };
        nodes.sort_by(|a, b| fullness(b).total_cmp(&fullness(a)));
        let last = nodes.len() - 1;
        nodes = (0..MAX_NODES).map(|step| nodes[step * last / (MAX_NODES - 1)]).collect();
    }
    for resource in outcome.catalog().resources() {
        page.figure(usage_figure(outcome, &nodes, resource));
    }
}

/// Gives `None` if the node has none of the resource.
fn share_used(node: &NodeOutcome<'_>, resource: ResourceId) -> Option<f64> {
    let capacity = node.capacity()[resource.index()].to_f64();
    (capacity > 0.0).then(|| node.used()[resource.index()].to_f64() / capacity)
}

fn fullness_figure(outcome: &Outcome) -> Figure {
    let mut lines = Vec::new();
    for resource in outcome.catalog().resources() {
        let mut shares: Vec<_> =
            outcome.nodes().filter_map(|node| share_used(&node, resource)).collect();
        if shares.is_empty() {
            continue;
        }
        shares.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut line = Series::new(outcome.catalog().resource_name(resource));
        for percent in 0..=100 {
            line.push(percent as f64, 100.0 * shares[percent * (shares.len() - 1) / 100]);
        }
        lines.push(line);
    }
    Chart::new("Capacity in use, %", "nodes from fullest to emptiest, %", lines).draw()
}

/// A bar for each node, with a segment for each tenant on it.
fn usage_figure(outcome: &Outcome, nodes: &[NodeOutcome<'_>], resource: ResourceId) -> Figure {
    let catalog = outcome.catalog();
    let mut bars = Vec::new();
    for node in nodes {
        let Some(used) = share_used(node, resource) else { continue };
        let capacity = node.capacity()[resource.index()].to_f64();
        let mut segments = Vec::new();
        for (colour, tenant) in outcome.tenants().enumerate() {
            let Some(embedding) = tenant.embedding() else { continue };
            let mut amount = 0.0;
            for placement in embedding.placements() {
                if placement.node == node.id() {
                    amount += catalog.cost(placement.function)[resource.index()].to_f64();
                }
            }
            if amount > 0.0 {
                let label = tenant.name().into();
                segments.push(BarSegment { colour, label, share: amount / capacity });
            }
        }
        let remark = format!("{:.0}%", 100.0 * used);
        bars.push(Bar { name: node.name().into(), segments, remark });
    }
    bar_chart(catalog.resource_name(resource), &bars)
}

fn by_round(name: &str, rounds: &[Round], value: &dyn Fn(&Round) -> Option<f64>) -> Series {
    let mut series = Series::new(name);
    for (index, round) in rounds.iter().enumerate() {
        if let Some(value) = value(round) {
            series.push((index + 1) as f64, value);
        }
    }
    series
}

fn add_first_sitting(page: &mut Page, outcome: &Outcome) {
    let rounds = outcome.rounds();
    let catalog = outcome.catalog();
    page.heading("The first sitting");
    let is_poll = |round: &Round| round.kind == RoundKind::Poll;
    let utility = vec![
        by_round("winners", rounds, &|round| (!is_poll(round)).then_some(round.utility)),
        by_round("asked for in polls", rounds, &|round| is_poll(round).then_some(round.utility)),
        by_round("upper bound", rounds, &|_| rounds.last()?.upper_bound),
    ];
    page.chart(&Chart::new("Utility", "round", utility));

    if !rounds.iter().flat_map(|round| &round.prices).any(|&price| price > 0.0) {
        return;
    }
    let mut prices = Vec::new();
    for resource in catalog.resources() {
        let name = catalog.resource_name(resource);
        prices.push(by_round(name, rounds, &|round| round.prices.get(resource.index()).copied()));
    }
    if catalog.links().len() > 0 {
        prices.push(by_round("links", rounds, &|round| round.prices.last().copied()));
    }
    page.chart(&Chart::new("Price of all capacity, in utility", "round", prices));
}
