//! A link between two nodes, by name.

use std::fmt::Display;

use compact_str::CompactString;

use super::quantities::{owned_name, written};
use crate::model::{Amount, Catalog, LinkEdit, NodeId, ScenarioError, check_latency};

/// Joins two nodes, and carries tenants' flows both ways. By default it has no limit and no latency.
///
/// ```
/// # use senate_core as senate_actors;
/// use senate_actors::{Link, Scenario};
///
/// let scenario = Scenario::builder()
///     .node("mast", [("cpu", 2)])
///     .node("depot", [("cpu", 32)])
///     .link(Link::between("mast", "depot").bandwidth("1G").latency(2.5))
///     .build()?;
/// assert_eq!(scenario.catalog().links().len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Link {
    pub(crate) ends: [CompactString; 2],
    pub(crate) bandwidth: Option<CompactString>,
    pub(crate) latency: f64,
}

impl Link {
    /// A link between two nodes.
    pub fn between(a: impl AsRef<str>, b: impl AsRef<str>) -> Self {
        let ends = [owned_name(a.as_ref()), owned_name(b.as_ref())];
        Self { ends, bandwidth: None, latency: 0.0 }
    }

    /// What both directions may take together: a number, or a quantity such as `"10G"`.
    pub fn bandwidth(self, bandwidth: impl Display) -> Self {
        Self { bandwidth: Some(written(&bandwidth)), ..self }
    }

    /// In milliseconds.
    pub fn latency(self, latency: f64) -> Self {
        Self { latency, ..self }
    }

    pub(super) fn resolve(&self, catalog: &Catalog) -> Result<LinkEdit, ScenarioError> {
        let bandwidth = self.bandwidth.as_deref().map_or(Ok(Amount::UNLIMITED), Amount::parse);
        Ok(LinkEdit {
            ends: resolve_ends(&self.ends, catalog)?,
            bandwidth: bandwidth.map_err(|why| ScenarioError::at("bandwidth", why))?,
            latency: check_latency(self.latency)
                .map_err(|why| ScenarioError::at("latency", why))?,
        })
    }
}

pub(super) fn resolve_ends(
    ends: &[CompactString; 2],
    catalog: &Catalog,
) -> Result<[NodeId; 2], ScenarioError> {
    let a = catalog.nodes.resolve(&ends[0])?;
    let b = catalog.nodes.resolve(&ends[1])?;
    if a == b {
        return Err(ScenarioError::new(format!("a link cannot join {:?} to itself", ends[0])));
    }
    Ok([NodeId::new(a), NodeId::new(b)])
}

pub(super) fn describe([a, b]: &[CompactString; 2]) -> String {
    format!("the link between {a:?} and {b:?}")
}
