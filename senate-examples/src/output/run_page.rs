//! A run, as a page.

use anyhow::Result;
use senate_actors::{NodeOutcome, Outcome, ResourceId, Round, RoundKind, Scenario};

use super::{
    Bar, Chart, Page, Series,
    network_figure::network_figure,
    overlay_figure::overlay_figure,
    page::Figure,
    run_text::{links, losers, seats, summary},
};

/// With more nodes, the page shows how full they all are, and only this many one by one.
const MOST_NODES: usize = 16;
const MOST_LINKS: usize = 20;
const MOST_LOSERS: usize = 10_000;
const MOST_SEATS: usize = 500;

pub fn run_page(title: &str, scenario: &Scenario, outcome: &Outcome) -> Result<Page> {
    let (mut page, catalog) = (Page::new(&format!("Senate: {title}")), outcome.catalog());
    summary(outcome).iter().for_each(|line| page.paragraph(line));
    if let Some(history) = outcome.history() {
        page.heading("Over time");
        for chart in super::over_time::charts(history, catalog) {
            page.figure(chart.draw()?);
        }
    }
    page.heading("Nodes, by resource and tenant");
    if outcome.nodes().len() > MOST_NODES {
        page.figure(fullness(outcome)?);
        page.paragraph(&format!(
            "{MOST_NODES} of the {} nodes, taken evenly from the fullest to the emptiest:",
            outcome.nodes().len()
        ));
    }
    let nodes = sample_nodes(outcome);
    for resource in catalog.resources() {
        page.figure(usage(outcome, &nodes, resource)?);
    }
    if outcome.links().len() > 0 {
        page.heading("Network");
        page.figure(network_figure(outcome)?);
        let (total, table) = links(outcome, MOST_LINKS);
        if total > MOST_LINKS {
            page.paragraph(&format!(
                "The {MOST_LINKS} fullest links; the JSON report has them all."
            ));
        }
        page.table(&table);
    }
    if !outcome.rounds().is_empty() {
        page.heading("The first sitting");
        rounds(outcome)
            .iter()
            .try_for_each(|chart| chart.draw().map(|figure| page.figure(figure)))?;
    }
    if scenario.tenants().len() > 0 {
        page.heading("Overlay");
        page.figure(overlay_figure(scenario, outcome)?);
    }
    for (heading, (total, table)) in
        [("Unseated", losers(outcome, MOST_LOSERS)), ("Seated", seats(outcome, MOST_SEATS))]
    {
        page.heading(&format!("{heading}: {total}"));
        if table.rows.len() < total {
            page.paragraph(&format!(
                "The first {} are listed; the JSON report has them all.",
                table.rows.len()
            ));
        }
        if total > 0 {
            page.table(&table);
        }
    }
    Ok(page)
}

fn share(node: &NodeOutcome<'_>, resource: ResourceId) -> Option<f64> {
    let capacity = node.capacity()[resource.index()].to_f64();
    (capacity > 0.0).then(|| node.used()[resource.index()].to_f64() / capacity)
}

fn sample_nodes(outcome: &Outcome) -> Vec<NodeOutcome<'_>> {
    let mut nodes: Vec<_> = outcome.nodes().collect();
    if nodes.len() <= MOST_NODES {
        return nodes;
    }
    let fill = |node: &NodeOutcome<'_>| {
        outcome.catalog().resources().filter_map(|r| share(node, r)).sum::<f64>()
    };
    nodes.sort_by(|a, b| fill(b).total_cmp(&fill(a)));
    (0..MOST_NODES).map(|step| nodes[step * (nodes.len() - 1) / (MOST_NODES - 1)]).collect()
}

fn fullness(outcome: &Outcome) -> Result<Figure> {
    let series = outcome.catalog().resources().map(|resource| {
        let mut shares: Vec<_> =
            outcome.nodes().filter_map(|node| share(&node, resource)).collect();
        shares.sort_by(|a, b| b.total_cmp(a));
        let at = |percent: usize| {
            Some((
                percent as f64,
                100.0 * shares.get(percent * shares.len().saturating_sub(1) / 100)?,
            ))
        };
        Series::new(outcome.catalog().resource_name(resource), (0..=100).filter_map(at))
    });
    Chart::new("Capacity in use, %", "nodes from fullest to emptiest, %", series).draw()
}

fn usage(outcome: &Outcome, nodes: &[NodeOutcome<'_>], resource: ResourceId) -> Result<Figure> {
    let catalog = outcome.catalog();
    let bar = |node: &NodeOutcome<'_>| {
        let (used, capacity) = (share(node, resource)?, node.capacity()[resource.index()].to_f64());
        let parts = outcome.tenants().enumerate().filter_map(|(index, tenant)| {
            let here = tenant
                .embedding()?
                .placements()
                .iter()
                .filter(|placement| placement.node == node.id());
            let amount: f64 = here
                .map(|placement| catalog.cost(placement.function)[resource.index()].to_f64())
                .sum();
            (amount > 0.0).then(|| (index, tenant.name().to_owned(), amount / capacity))
        });
        Some(Bar {
            name: node.name().into(),
            parts: parts.collect(),
            remark: format!("{:.0}%", 100.0 * used),
        })
    };
    Chart::bars(catalog.resource_name(resource), &nodes.iter().filter_map(bar).collect::<Vec<_>>())
}

fn rounds(outcome: &Outcome) -> Vec<Chart> {
    let (rounds, catalog) = (outcome.rounds(), outcome.catalog());
    let series = |name: &str, value: &dyn Fn(&Round) -> Option<f64>| {
        Series::new(
            name,
            (1..)
                .zip(rounds)
                .filter_map(|(number, round)| Some((f64::from(number), value(round)?))),
        )
    };
    let utility = [
        series("winners", &|round| (round.kind != RoundKind::Poll).then_some(round.utility)),
        series("asked for in polls", &|round| {
            (round.kind == RoundKind::Poll).then_some(round.utility)
        }),
        series("upper bound", &|_| rounds.last()?.upper_bound),
    ];
    let prices = catalog
        .resources()
        .map(|r| series(catalog.resource_name(r), &|round| round.prices.get(r.index()).copied()));
    let prices = prices.chain(
        catalog.links().take(1).map(|_| series("links", &|round| round.prices.last().copied())),
    );
    let priced = rounds.iter().flat_map(|round| &round.prices).any(|&price| price > 0.0);
    let prices = priced.then(|| Chart::new("Price of all capacity, in utility", "round", prices));
    [Chart::new("Utility", "round", utility)].into_iter().chain(prices).collect()
}
