//! An infrastructure for the unit tests of this folder.

use crate::model::{Amount, Catalog, Names};

/// Nodes that have so many cpus each, and nothing else.
pub(super) fn catalog_of(cpus: &[u64]) -> Catalog {
    let mut resources = Names::new("resource");
    resources.define("cpu").unwrap();
    let mut catalog = Catalog::new(resources);
    for (node, cpus) in cpus.iter().enumerate() {
        catalog.nodes.define(&format!("n{node}")).unwrap();
        catalog.capacities.push(&[Amount(1000 * cpus)]);
    }
    catalog
}
