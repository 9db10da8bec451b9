//! The bandwidth and latency of a graph's edges.

use super::Graph;
use crate::model::{Amount, Rounding, check_latency, fold, parse_rounded};

/// Light in glass covers this many kilometres in a millisecond.
const KM_PER_MS: f64 = 200.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Attribute {
    Bandwidth,
    Latency,
    Latitude,
    Longitude,
}

impl Attribute {
    pub(crate) fn of_edge(name: &str) -> Option<Self> {
        match &*fold(name) {
            "bandwidth" | "bw" | "capacity" | "linkspeedraw" => Some(Self::Bandwidth),
            "latency" | "latency_ms" | "delay" | "delay_ms" => Some(Self::Latency),
            _ => None,
        }
    }

    pub(crate) fn is_of_edge(self) -> bool {
        matches!(self, Self::Bandwidth | Self::Latency)
    }

    pub(crate) fn of_vertex(name: &str) -> Option<Self> {
        match &*fold(name) {
            "latitude" | "lat" => Some(Self::Latitude),
            "longitude" | "lon" | "lng" => Some(Self::Longitude),
            _ => None,
        }
    }
}

/// All the edges between two vertices, as one link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) ends: [u32; 2],
    pub(crate) bandwidth: Option<Amount>,
    pub(crate) latency: Option<f64>,
}

impl Graph {
    pub(crate) fn set(&mut self, attribute: Attribute, position: usize, value: &str) {
        if !value.trim().is_empty() {
            self.attributes.insert((attribute, position as u32), value.trim().into());
        }
    }

    /// Parallel edges add their bandwidths, and have the latency of the slowest. Two directions have the
    /// bandwidth of the narrower. The arguments are for edges that have nothing of their own.
    pub(crate) fn spans(
        &self,
        bandwidth: Option<Amount>,
        latency: Option<f64>,
    ) -> Result<Vec<Span>, String> {
        let mut arcs = Vec::new();
        for (edge, &(a, b)) in (0..).zip(&self.edges).filter(|(_, (a, b))| a != b) {
            let on_edge = |why| {
                format!(
                    "the edge from {:?} to {:?}: {why}",
                    self.label(a as usize),
                    self.label(b as usize)
                )
            };
            let given =
                |attribute| self.attributes.get(&(attribute, edge)).map(|text| text.as_str());
            let own_bandwidth =
                given(Attribute::Bandwidth).map(parse_bandwidth).transpose().map_err(on_edge)?;
            let own_latency = match given(Attribute::Latency) {
                Some(text) => Some(parse_latency(text).map_err(on_edge)?),
                None => self.place(a)?.zip(self.place(b)?).map(|(a, b)| latency_between(a, b)),
            };
            let ends = if self.is_directed { [a, b] } else { [a.min(b), a.max(b)] };
            arcs.push(Span {
                ends,
                bandwidth: own_bandwidth.or(bandwidth),
                latency: own_latency.or(latency),
            });
        }
        let arcs = merge(arcs, |a, b| Some(Amount(a?.0.saturating_add(b?.0))));
        let either_way = arcs.into_iter().map(|Span { ends: [a, b], bandwidth, latency }| Span {
            ends: [a.min(b), a.max(b)],
            bandwidth,
            latency,
        });
        Ok(merge(either_way.collect(), |a, b| a.into_iter().chain(b).min()))
    }

    /// Latitude and longitude, in radians.
    fn place(&self, vertex: u32) -> Result<Option<[f64; 2]>, String> {
        let angle = |attribute, what, most: f64| {
            let Some(text) = self.attributes.get(&(attribute, vertex)) else { return Ok(None) };
            let degrees = text.parse().ok().filter(|degrees: &f64| degrees.abs() <= most);
            let is_wrong = || {
                format!(
                    "the {what} of {:?} is {text:?}, not degrees from -{most} to {most}",
                    self.label(vertex as usize)
                )
            };
            degrees.map(|degrees| Some(degrees.to_radians())).ok_or_else(is_wrong)
        };
        let latitude = angle(Attribute::Latitude, "latitude", 90.0)?;
        Ok(latitude.zip(angle(Attribute::Longitude, "longitude", 360.0)?).map(Into::into))
    }
}

fn merge(
    mut spans: Vec<Span>,
    bandwidth: fn(Option<Amount>, Option<Amount>) -> Option<Amount>,
) -> Vec<Span> {
    spans.sort_by_key(|span| span.ends);
    spans.dedup_by(|next, first| {
        if next.ends == first.ends {
            first.bandwidth = bandwidth(first.bandwidth, next.bandwidth);
            first.latency = first.latency.into_iter().chain(next.latency).reduce(f64::max);
        }
        next.ends == first.ends
    });
    spans
}

/// Along a great circle, to the microsecond, so that it is the same on every machine.
fn latency_between(a: [f64; 2], b: [f64; 2]) -> f64 {
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord = haversine(a[0] - b[0]) + a[0].cos() * b[0].cos() * haversine(a[1] - b[1]);
    (1e3 * 2.0 * EARTH_RADIUS_KM * chord.clamp(0.0, 1.0).sqrt().asin() / KM_PER_MS).round() / 1e3
}

/// A measured figure may have more digits than an amount can hold. They are dropped.
fn parse_bandwidth(text: &str) -> Result<Amount, String> {
    let bare = ["bps", "bit/s", "b/s"].iter().find_map(|unit| text.strip_suffix(unit));
    let quantity = bare.map_or(text.into(), |bare| bare.replace(' ', "").replace('K', "k"));
    parse_rounded(&quantity, Rounding::Down).map_err(|why| format!("bandwidth: {why}"))
}

fn parse_latency(text: &str) -> Result<f64, String> {
    let units = [("ms", 1.0), ("us", 1e-3), ("µs", 1e-3), ("s", 1e3), ("", 1.0)];
    let latency = units.iter().find_map(|(unit, scale)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale)
    });
    latency
        .ok_or(format!("{text:?} is not a time"))
        .and_then(check_latency)
        .map_err(|why| format!("latency: {why}"))
}
