//! Makes links, each with a bandwidth and a latency, of a graph's edges.

use super::{Attribute, Graph};
use crate::model::{Amount, Rounding, check_latency, parse_rounded};

/// Light in glass covers this many kilometres in a millisecond.
const KM_PER_MS: f64 = 200.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

/// All the edges between two vertices, as one link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GraphLink {
    pub(crate) ends: [u32; 2],
    pub(crate) bandwidth: Option<Amount>,
    pub(crate) latency: Option<f64>,
}

/// What an edge gets if it has nothing of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct LinkDefaults {
    pub(crate) bandwidth: Option<Amount>,
    pub(crate) latency: Option<f64>,
}

/// A place on the globe, in radians.
#[derive(Clone, Copy)]
struct Coordinates {
    latitude: f64,
    longitude: f64,
}

impl Graph {
    /// The links, sorted by their ends. Parallel edges add their bandwidths, and have the latency of
    /// the slowest. The two directions of a link have the bandwidth of the narrower.
    pub(crate) fn links(&self, defaults: LinkDefaults) -> Result<Vec<GraphLink>, String> {
        let mut arcs = Vec::new();
        for (edge, &(a, b)) in self.edges.iter().enumerate() {
            if a != b {
                arcs.push(self.link_of_edge(edge, defaults)?);
            }
        }
        let mut links = merge(arcs, total_bandwidth);
        for link in &mut links {
            let [a, b] = link.ends;
            link.ends = [a.min(b), a.max(b)];
        }
        Ok(merge(links, least_bandwidth))
    }

    fn link_of_edge(&self, edge: usize, defaults: LinkDefaults) -> Result<GraphLink, String> {
        let (a, b) = self.edges[edge];
        let on_edge = |why| {
            let [from, to] = [a, b].map(|end| self.label(end as usize));
            format!("the edge from {from:?} to {to:?}: {why}")
        };
        let bandwidth = match self.attribute(Attribute::Bandwidth, edge) {
            Some(text) => Some(parse_bandwidth(text).map_err(on_edge)?),
            None => defaults.bandwidth,
        };
        let latency = match self.attribute(Attribute::Latency, edge) {
            Some(text) => Some(parse_latency(text).map_err(on_edge)?),
            None => match (self.coordinates(a as usize)?, self.coordinates(b as usize)?) {
                (Some(from), Some(to)) => Some(latency_between(from, to)),
                _ => defaults.latency,
            },
        };
        let ends = if self.is_directed { [a, b] } else { [a.min(b), a.max(b)] };
        Ok(GraphLink { ends, bandwidth, latency })
    }

    fn coordinates(&self, vertex: usize) -> Result<Option<Coordinates>, String> {
        let radians = |attribute, what: &str, most: f64| {
            let Some(text) = self.attribute(attribute, vertex) else { return Ok(None) };
            match text.parse::<f64>() {
                Ok(degrees) if degrees.abs() <= most => Ok(Some(degrees.to_radians())),
                _ => Err(format!(
                    "the {what} of {:?} is {text:?}, not degrees from -{most} to {most}",
                    self.label(vertex)
                )),
            }
        };
        let latitude = radians(Attribute::Latitude, "latitude", 90.0)?;
        let longitude = radians(Attribute::Longitude, "longitude", 360.0)?;
        Ok(latitude.zip(longitude).map(|(latitude, longitude)| Coordinates { latitude, longitude }))
    }
}

/// An edge without a bandwidth has no limit, and then neither has the sum.
fn total_bandwidth(a: Option<Amount>, b: Option<Amount>) -> Option<Amount> {
    Some(Amount(a?.0.saturating_add(b?.0)))
}

fn least_bandwidth(a: Option<Amount>, b: Option<Amount>) -> Option<Amount> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

/// Sorts the links, and makes one of those that have the same ends.
fn merge(
    mut links: Vec<GraphLink>,
    bandwidth: fn(Option<Amount>, Option<Amount>) -> Option<Amount>,
) -> Vec<GraphLink> {
    links.sort_unstable_by_key(|link| link.ends);
    let mut merged: Vec<GraphLink> = Vec::with_capacity(links.len());
    for link in links {
        match merged.last_mut() {
            Some(last) if last.ends == link.ends => {
                last.bandwidth = bandwidth(last.bandwidth, link.bandwidth);
                if link.latency > last.latency {
                    last.latency = link.latency;
                }
            }
            _ => merged.push(link),
        }
    }
    merged
}

/// The time along a great circle. It is rounded to the microsecond, so that it is the same on every machine.
fn latency_between(a: Coordinates, b: Coordinates) -> f64 {
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = haversine(a.latitude - b.latitude)
        + a.latitude.cos() * b.latitude.cos() * haversine(a.longitude - b.longitude);
    (1e3 * 2.0 * EARTH_RADIUS_KM * chord.clamp(0.0, 1.0).sqrt().asin() / KM_PER_MS).round() / 1e3
}

/// A measured figure may have more digits than an amount can hold. They are dropped.
fn parse_bandwidth(text: &str) -> Result<Amount, String> {
    let bare = ["bps", "bit/s", "b/s"].iter().find_map(|unit| text.strip_suffix(unit));
    let quantity = bare.map_or(text.into(), |bare| bare.replace(' ', "").replace('K', "k"));
    parse_rounded(&quantity, Rounding::Down).map_err(|why| format!("bandwidth: {why}"))
}

fn parse_latency(text: &str) -> Result<f64, String> {
    for (unit, milliseconds) in [("ms", 1.0), ("us", 1e-3), ("µs", 1e-3), ("s", 1e3), ("", 1.0)] {
        if let Some(number) = text.strip_suffix(unit)
            && let Ok(number) = number.trim().parse::<f64>()
        {
            return check_latency(number * milliseconds).map_err(|why| format!("latency: {why}"));
        }
    }
    Err(format!("latency: {text:?} is not a time"))
}
