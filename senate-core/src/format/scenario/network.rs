//! The keys for labels, links and flows.

use std::path::Path;

use compact_str::CompactString;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeSeed, Error, MapAccess},
};

use super::{
    fields::{Either, Keyed, Limit, List, Named, Record, Scalar},
    sections::scalar,
};
use crate::{
    model::{MAX_LABELS, MAX_LINKS, Rule, ScenarioError},
    scenario::{Flow, FlowEnd, Link, NetworkGraph, Quantities},
};

pub(super) struct LabelSection(pub(super) Quantities);

impl<'de> Deserialize<'de> for LabelSection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Named(Limit("labels", MAX_LABELS), Scalar::text).deserialize(deserializer).map(Self)
    }
}

/// The value of `where`.
pub(super) fn read_selector<'de, A: MapAccess<'de>>(
    rule: Rule,
    map: &mut A,
) -> Result<Rule, A::Error> {
    let values = |given: Either<Vec<Scalar>, Scalar>| match given {
        Either::List(all) => all.into_iter().map(Scalar::text).collect(),
        Either::Other(one) => vec![one.text()],
    };
    let labels = map.next_value_seed(Named(Limit("labels", MAX_LABELS), values))?;
    Ok(labels.into_iter().fold(rule, |rule, (label, values)| rule.label(label, values)))
}

pub(super) struct Ends(pub(super) [CompactString; 2]);

impl<'de> Deserialize<'de> for Ends {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let ends = List(Limit("nodes in a link", 2), Scalar::text).deserialize(deserializer)?;
        ends.try_into().map(Self).map_err(|_| D::Error::custom("a link needs two nodes"))
    }
}

pub(super) struct LinkSection(pub(super) Link);

impl Default for LinkSection {
    fn default() -> Self {
        Self(Link::between("", ""))
    }
}

impl Record for LinkSection {
    const WHAT: &'static str = "a link";
    const KEYS: &'static [&'static str] = &["between", "bandwidth", "latency"];
    const REQUIRED: &'static [&'static str] = &["between"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        match key {
            "between" => self.0.ends = map.next_value::<Ends>()?.0,
            "bandwidth" => self.0.bandwidth = Some(scalar(map)?.text()),
            _ => self.0.latency = scalar(map)?.number(key)?,
        }
        Ok(())
    }
}

pub(super) struct LinkList(pub(super) Vec<Link>);

impl<'de> Deserialize<'de> for LinkList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        List(Limit("links", MAX_LINKS), |link: Keyed<LinkSection>| link.0.0)
            .deserialize(deserializer)
            .map(Self)
    }
}

#[derive(Default)]
pub(super) struct GraphSection {
    file: CompactString,
    bandwidth: Option<CompactString>,
    latency: Option<f64>,
}

impl Record for GraphSection {
    const WHAT: &'static str = "a graph of links";
    const KEYS: &'static [&'static str] = &["file", "bandwidth", "latency"];
    const REQUIRED: &'static [&'static str] = &["file"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        match key {
            "file" => self.file = scalar(map)?.text(),
            "bandwidth" => self.bandwidth = Some(scalar(map)?.text()),
            _ => self.latency = Some(scalar(map)?.number(key)?),
        }
        Ok(())
    }
}

impl GraphSection {
    pub(super) fn build(self, folder: Option<&Path>) -> Result<NetworkGraph, ScenarioError> {
        let folder = folder.ok_or_else(|| {
            ScenarioError::new("only a scenario read from a file can name a file")
        })?;
        let network = NetworkGraph::from_file(folder.join(self.file.trim()))?;
        let network = self.bandwidth.into_iter().fold(network, NetworkGraph::bandwidth);
        Ok(self.latency.into_iter().fold(network, NetworkGraph::latency))
    }
}

pub(super) struct FlowSection(pub(super) Flow);

impl Default for FlowSection {
    fn default() -> Self {
        Self(Flow::new(0, 0))
    }
}

impl Record for FlowSection {
    const WHAT: &'static str = "a flow";
    const KEYS: &'static [&'static str] = &["from", "to", "bandwidth", "max_latency"];
    const REQUIRED: &'static [&'static str] = &["from", "to"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        let end = |given: Scalar| match given {
            Scalar::Text(name) => Ok(FlowEnd::Node(name.into())),
            number => number
                .whole(key)
                .map(|slot| FlowEnd::Slot(usize::try_from(slot).unwrap_or(usize::MAX))),
        };
        match key {
            "from" => self.0.from = end(scalar(map)?)?,
            "to" => self.0.to = end(scalar(map)?)?,
            "bandwidth" => self.0.bandwidth = Some(scalar(map)?.text()),
            _ => self.0.max_latency = Some(scalar(map)?.number(key)?),
        }
        Ok(())
    }
}
