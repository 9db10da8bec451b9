//! The attributes of edges and vertices that are read from graph files.

use crate::model::fold;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Attribute {
    Bandwidth,
    Latency,
    Latitude,
    Longitude,
}

impl Attribute {
    pub(super) const COUNT: usize = 4;

    pub(crate) fn of_edge(name: &str) -> Option<Self> {
        match &*fold(name) {
            "bandwidth" | "bw" | "capacity" | "linkspeedraw" => Some(Self::Bandwidth),
            "latency" | "latency_ms" | "delay" | "delay_ms" => Some(Self::Latency),
            _ => None,
        }
    }

    pub(crate) fn of_vertex(name: &str) -> Option<Self> {
        match &*fold(name) {
            "latitude" | "lat" => Some(Self::Latitude),
            "longitude" | "lon" | "lng" => Some(Self::Longitude),
            _ => None,
        }
    }
}
