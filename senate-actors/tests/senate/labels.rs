//! Labels: `where`, `distinct_by` and `same_by`.

use std::collections::BTreeSet;

use crate::common::{direct, everywhere};
use senate_actors::{Family, Outcome, Reason, Rule, Scenario, ScenarioBuilder, Senate, Tenant};

/// Nodes of one core, dealt to the zones in turn, and a roomy one that has no zone.
fn zones(zones: usize, nodes: usize) -> ScenarioBuilder {
    let builder = Scenario::builder()
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .node("bare", [("cpu", 100)]);
    (0..nodes).fold(builder, |all, at| {
        all.node(format!("n{at}"), [("cpu", 1)])
            .labels(format!("n{at}"), [("Zone", at % zones), ("parity", at % 2)])
    })
}

fn zones_of<'a>(outcome: &'a Outcome, tenant: &str) -> BTreeSet<&'a str> {
    let seat = outcome.tenant(tenant).unwrap().embedding().unwrap();
    seat.placements()
        .iter()
        .map(|placed| outcome.catalog().label(placed.node, "zone").unwrap())
        .collect()
}

#[test]
fn a_row_matches_the_nodes_with_every_label_and_the_last_row_counts() {
    let tenant = Tenant::new(["s"; 3])
        .rule(Rule::worth(5.0).label("zone", ["0", "1"]).label("parity", ["1"]))
        .rule(Rule::worth(2.0).node("n1"))
        .rule(Rule::worth(1.0).label("zone", ["2"]));
    // Of n0 to n5, n1 and n3 are odd and in zone 0 or 1.
    assert_eq!(
        direct(&zones(3, 6).tenant("t", tenant).build().unwrap()).utility(),
        5.0 + 2.0 + 1.0
    );
}

#[test]
fn replicas_spread_over_or_gather_in_zones_however_many_there_are() {
    // With 300, there are too many for each to have pools of its own.
    for (count, nodes) in [(4, 16), (300, 1200)] {
        let tenants = |each: Tenant| {
            (0..count)
                .fold(zones(count, nodes), |all, at| all.tenant(format!("t{at}"), each.clone()))
        };
        for (tenant, used) in [
            (Tenant::new(["s"; 4]).same_by("zone"), 1),
            (Tenant::new(["s"; 4]).distinct_by("ZONE"), 4),
        ] {
            let outcome = direct(&tenants(tenant).build().unwrap());
            assert!(outcome.seated() >= count - count / 100, "{} of {count}", outcome.seated());
            for tenant in outcome.tenants().filter(|tenant| tenant.is_seated()) {
                assert_eq!(zones_of(&outcome, tenant.name()).len(), used);
            }
        }
    }
}

#[test]
fn the_one_zone_that_holds_a_bundle_is_found() {
    let scenario =
        zones(300, 901).tenant("t", Tenant::new(["s"; 4]).same_by("zone")).build().unwrap();
    for settings in everywhere() {
        assert_eq!(zones_of(&Senate::run(&scenario, &settings).unwrap(), "t"), ["0"].into());
    }
}

#[test]
fn a_loser_is_told_of_the_label() {
    let scenario = zones(3, 9)
        .tenant("apart", Tenant::new(["s"; 4]).distinct_by("zone"))
        .tenant("close", Tenant::new(["s"; 4]).same_by("zone"));
    let outcome = direct(&scenario.build().unwrap());
    for (tenant, words) in
        [("apart", "4 distinct values of zone, and only 3"), ("close", "together in one zone")]
    {
        let tenant = outcome.tenant(tenant).unwrap();
        assert!(
            tenant.reason() == Some(Reason::Infeasible) && tenant.detail().unwrap().contains(words),
            "{tenant:?}"
        );
    }
}

#[test]
fn regions_cost_no_quality() {
    let mut written = Vec::new();
    Family::Cluster.generate(2000, 0).unwrap().write_json(&mut written).unwrap();
    let mut file: serde_json::Value = serde_json::from_slice(&written).unwrap();
    let region = |at: usize| serde_json::json!({ "region": at % 3 });
    file["labels"] =
        file["nodes"].as_object().unwrap().keys().cloned().zip((0..).map(region)).collect();
    for (at, tenant) in file["orchestrators"].as_object_mut().unwrap().values_mut().enumerate() {
        tenant["utility"][0]["where"] = region(at);
    }
    let [free, bound] = [written, file.to_string().into()]
        .map(|file| direct(&Scenario::parse(file).unwrap()).proven_share().unwrap());
    assert!(bound > free - 0.005, "{bound} against {free}");
}

#[cfg(feature = "optimum")]
#[test]
fn the_solver_keeps_to_labels() {
    let worth = |value| Tenant::new(["s"; 2]).rule(Rule::worth(value));
    // Zone 0 has two nodes, and zones 1 and 2 have one each.
    let scenario = zones(3, 4)
        .tenant("a", worth(5.0).same_by("zone"))
        .tenant("b", worth(4.0).same_by("zone"))
        .tenant("c", worth(1.0).distinct_by("zone"));
    let optimum = senate_actors::IntegerProgram::new(&scenario.build().unwrap())
        .unwrap()
        .solve(crate::common::seconds(60))
        .unwrap();
    assert_eq!((optimum.utility, optimum.proven), (12.0, true));
}
