//! One tenant's part of an outcome.

use serde::Serialize;

use super::{
    entry::{Presence, SeatPeriod, TenantEntry},
    explain::why_unseated,
    report::{PlacementReport, Stay, TenantReport},
    state::Outcome,
};
use crate::{
    model::{Catalog, Embedding, Millis, Path, Placement},
    protocol::message::Reason,
};

/// A placement, by name.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Placed<'a> {
    /// The service asked for.
    pub service: &'a str,
    /// The function that implements it.
    pub function: &'a str,
    /// The node that hosts the function.
    pub node: &'a str,
}

impl<'a> Placed<'a> {
    pub(crate) fn new(catalog: &'a Catalog, placement: &Placement) -> Self {
        Self {
            service: catalog.service_name(placement.service),
            function: catalog.function_name(placement.function),
            node: catalog.node_name(placement.node),
        }
    }
}

/// What one tenant got, by its orchestrator's own account.
#[derive(Clone, Copy)]
pub struct TenantOutcome<'a> {
    pub(super) outcome: &'a Outcome,
    pub(super) entry: &'a TenantEntry,
}

impl<'a> TenantOutcome<'a> {
    /// The tenant's name.
    pub fn name(&self) -> &'a str {
        &self.entry.name
    }

    /// Whether its whole bundle is deployed.
    pub fn is_seated(&self) -> bool {
        self.embedding().is_some()
    }

    /// Whether it bids again when capacity comes back: it has no seat, or keeps an old one while
    /// a re-embedding has not won.
    pub fn is_waiting(&self) -> bool {
        self.entry.presence == Presence::Member && self.entry.standing.waiting
    }

    /// Its seat, by id.
    pub fn embedding(&self) -> Option<&'a Embedding> {
        self.entry.seat()
    }

    /// Its private utility; 0 without a seat.
    pub fn utility(&self) -> f64 {
        self.embedding().map_or(0.0, Embedding::utility)
    }

    /// Its placements by name, in the bundle's order; none without a seat.
    pub fn placements(&self) -> impl ExactSizeIterator<Item = Placed<'a>> + use<'a> {
        let catalog = self.outcome.catalog();
        let placements = self.embedding().map_or(&[][..], Embedding::placements);
        placements.iter().map(|placement| Placed::new(catalog, placement))
    }

    /// For each of its flows, the names of the nodes on its path, ends included; none without a seat.
    pub fn routes(&self) -> impl ExactSizeIterator<Item = Vec<&'a str>> + use<'a> {
        let catalog = self.outcome.catalog();
        let names =
            |path: &Path| path.nodes().iter().map(|&node| catalog.node_name(node)).collect();
        self.embedding().map_or(&[][..], Embedding::routes).iter().map(names)
    }

    /// Why it holds no seat; `None` if it holds one.
    pub fn reason(&self) -> Option<Reason> {
        if self.is_seated() {
            return None;
        }
        self.explanation().map(|(reason, _)| reason)
    }

    /// The reason in words. A seated tenant has one too if its heuristic or a hook failed after it
    /// won the seat it keeps, or if it gave a [false ceiling](Outcome::false_ceilings).
    pub fn detail(&self) -> Option<&'a str> {
        match self.explanation() {
            Some((_, detail)) => Some(detail),
            None => self.entry.standing.false_ceiling.as_deref(),
        }
    }

    /// Each unbroken time in one seat, oldest first; none unless the outcome has a
    /// [`history`](Outcome::history).
    pub fn stays(&self) -> impl Iterator<Item = Stay> + use<'a> {
        let catalog = self.outcome.catalog();
        let periods = self.entry.record.as_ref().map_or(&[][..], |record| &record.stays);
        periods.iter().map(|SeatPeriod { from, until, seat }| Stay {
            from: from.seconds(),
            until: until.map(Millis::seconds),
            utility: seat.utility(),
            placements: report_placements(catalog, seat),
            routes: report_routes(catalog, seat),
        })
    }

    /// How its heuristic, utility or constraint has failed, if one has. It may still hold a seat that it won
    /// before, or have left since.
    pub fn failure(&self) -> Option<&'a str> {
        match self.entry.standing.trouble.as_deref()? {
            (Reason::HeuristicFailed, why) => Some(why),
            _ => None,
        }
    }

    fn explanation(&self) -> Option<(Reason, &'a str)> {
        let TenantEntry { standing, presence, explanation, .. } = self.entry;
        let trouble = standing.trouble.as_deref();
        if let Presence::Left(reason) = *presence {
            return match trouble {
                Some((_, detail)) if reason == Reason::GaveUp => Some((reason, detail)),
                _ => Some((reason, why_it_left(reason, standing.setback))),
            };
        }
        if *presence == Presence::Dropped {
            return Some((Reason::Crashed, "it stopped answering, and was dropped"));
        }
        if let Some((reason, detail)) = trouble {
            return Some((*reason, detail));
        }
        if self.is_seated() {
            return None;
        }
        if standing.setback == Some(Reason::Preempted) {
            return Some((Reason::Preempted, "it was evicted for another tenant"));
        }
        let found = explanation.get_or_init(|| Box::new(why_unseated(self.outcome, standing)));
        let (reason, detail) = &**found;
        Some((*reason, detail))
    }
}

fn why_it_left(reason: Reason, setback: Option<Reason>) -> &'static str {
    match (reason, setback) {
        (Reason::Finished, _) => "it had its lifetime",
        (Reason::GaveUp, Some(Reason::PricedOut)) => "it was worth less than the standing price",
        (Reason::GaveUp, Some(_)) => "it was evicted, and found no other room in time",
        (Reason::GaveUp, None) => "it found no room in time",
        _ => "it was released",
    }
}

impl From<Placed<'_>> for PlacementReport {
    fn from(Placed { service, function, node }: Placed<'_>) -> Self {
        Self { service: service.into(), function: function.into(), node: node.into() }
    }
}

impl From<TenantOutcome<'_>> for TenantReport {
    fn from(tenant: TenantOutcome<'_>) -> Self {
        let catalog = tenant.outcome.catalog();
        let seat = tenant.embedding();
        Self {
            seated: seat.is_some(),
            reason: tenant.reason(),
            utility: seat.map(Embedding::utility),
            placements: seat.map(|seat| report_placements(catalog, seat)).unwrap_or_default(),
            routes: seat.map(|seat| report_routes(catalog, seat)).unwrap_or_default(),
            waiting: seat.is_some() && tenant.is_waiting(),
            detail: tenant.detail().map(String::from),
            stays: tenant.entry.record.is_some().then(|| tenant.stays().collect()),
        }
    }
}

fn report_placements(catalog: &Catalog, seat: &Embedding) -> Vec<PlacementReport> {
    seat.placements().iter().map(|placement| Placed::new(catalog, placement).into()).collect()
}

fn report_routes(catalog: &Catalog, seat: &Embedding) -> Vec<Vec<String>> {
    let names =
        |path: &Path| path.nodes().iter().map(|&node| catalog.node_name(node).into()).collect();
    seat.routes().iter().map(names).collect()
}
