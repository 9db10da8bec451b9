//! Utilities as the paper's experiments draw them.

use senate_actors::{Catalog, Random, Rule, ServiceId, Tenant};

/// A tenant with this bundle, to which each function on each node is worth from 5 to 100.
pub fn random_tenant(catalog: &Catalog, bundle: &[ServiceId], random: &mut Random) -> Tenant {
    let mut tenant = Tenant::new(bundle.iter().map(|&service| catalog.service_name(service)));
    for &service in bundle {
        for &function in catalog.implementations(service) {
            for node in catalog.nodes() {
                let rule = Rule::worth((5 + random.below(96)) as f64)
                    .service(catalog.service_name(service))
                    .function(catalog.function_name(function))
                    .node(catalog.node_name(node));
                tenant = tenant.rule(rule);
            }
        }
    }
    tenant
}
