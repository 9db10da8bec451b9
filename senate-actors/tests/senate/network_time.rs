//! Virtual time on the simulator, against sums worked out by hand.

use std::time::Duration;

use senate_actors::{
    Change, Family, Overlay, Pace, Runtime, Scenario, Senate, Settings, Shape, Stats, Tenant,
};

/// All fit on one node, so with no polls a sitting is a vote and an endorsement.
fn roomy(tenants: usize, overlay: Overlay) -> Scenario {
    let mut builder = Scenario::builder()
        .node("n", [("cpu", 100)])
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .overlay(overlay);
    for at in 0..tenants {
        builder = builder.tenant(format!("o{at}"), Tenant::new(["s"]));
    }
    builder.build().unwrap()
}

fn sim() -> Settings {
    Settings::new().polls(0).runtime(Runtime::Sim)
}

fn delayed(least: u64, most: u64) -> Settings {
    sim().delay(Duration::from_millis(least)..=Duration::from_millis(most))
}

fn stats(scenario: &Scenario, settings: &Settings) -> Stats {
    Senate::run(scenario, settings).unwrap().stats().clone()
}

fn millis(scenario: &Scenario, settings: &Settings) -> f64 {
    (1e9 * stats(scenario, settings).network_seconds.unwrap()).round() / 1e6
}

/// The clerk's census before the sitting and after it, and its opening.
const CLERK_HOPS: f64 = 2.0 + 2.0 + 1.0;

#[test]
fn a_line_takes_five_crossings_and_a_deployment() {
    // The opening, the ballots, the roll, the endorsements and the certificate each cross the line. The last
    // member then reserves and commits, there and back, and reports.
    for members in [3, 4, 9] {
        let hops = CLERK_HOPS + 5.0 * (members - 1) as f64 + 5.0;
        assert_eq!(
            millis(&roomy(members, Overlay::shape(Shape::Line)), &delayed(10, 10)),
            10.0 * hops
        );
    }
}

#[test]
fn a_star_takes_as_long_at_any_size_and_its_hub_sends_most() {
    // Four crossings bring the hub its certificate. Its reservation waits two hops for the clerk to vouch,
    // and by then those of the leaves are there too.
    for members in [5, 40] {
        let star = roomy(members, Overlay::shape(Shape::Star));
        assert_eq!(millis(&star, &delayed(10, 10)), 10.0 * (CLERK_HOPS + 4.0 + 2.0 + 5.0));
        // The hub: three messages to each leaf, and three of its own deployment. The node hears each member
        // twice, and the clerk three times.
        let most = stats(&star, &sim()).busiest.unwrap();
        assert_eq!(
            (most.sent.messages, most.received.messages),
            (3 * members as u64, 2 * members as u64 + 3)
        );
    }
}

#[test]
fn the_latencies_of_an_overlay_add_to_the_delay_and_survive_a_file() {
    let timed = |links: [([&str; 2], f64); 3]| roomy(4, Overlay::links_with_latency(links));
    let line = timed([(["o0", "o1"], 1.0), (["o1", "o2"], 2.0), (["o2", "o3"], 4.5)]);
    assert_eq!(millis(&line, &sim()), 5.0 * 7.5);
    assert_eq!(millis(&line, &delayed(10, 10)), 5.0 * 7.5 + 10.0 * (CLERK_HOPS + 15.0 + 5.0));
    let star = timed([(["o0", "o1"], 1.0), (["o0", "o2"], 2.0), (["o0", "o3"], 4.5)]);
    assert_eq!(millis(&star, &sim()), 5.0 * 4.5);
    let mut file = Vec::new();
    line.write_json(&mut file).unwrap();
    assert_eq!(millis(&Scenario::parse(file).unwrap(), &sim()), 5.0 * 7.5);
}

#[test]
fn a_spare_vertex_of_a_graph_file_adds_the_way_through_it() {
    let folder = tempfile::tempdir().unwrap();
    let overlay = |text: &str| {
        std::fs::write(folder.path().join("g.csv"), text).unwrap();
        Overlay::from_file(folder.path().join("g.csv")).unwrap()
    };
    // The two orchestrators take `a` and `b`, and the way by `c` is the shorter.
    assert_eq!(
        millis(&roomy(2, overlay("from,to,latency\na,b,9\na,c,1\nc,b,2\n")), &sim()),
        5.0 * 3.0
    );
    let unreadable = roomy(2, overlay("from,to,latency\na,b,soon\n"));
    assert!(
        unreadable.warnings()[0].contains("\"soon\" is not a time"),
        "{:?}",
        unreadable.warnings()
    );
    assert_eq!(millis(&unreadable, &sim()), 0.0);
}

#[test]
fn a_bandwidth_makes_each_byte_take_its_time() {
    // With one tenant and one node, only one message is ever on its way.
    let alone = roomy(1, Overlay::default());
    let narrow = sim().bandwidth(8_000);
    assert_eq!(millis(&alone, &narrow), stats(&alone, &narrow).bytes as f64);
    let star = roomy(30, Overlay::shape(Shape::Star));
    let Stats { bytes, busiest, .. } = stats(&star, &narrow);
    assert!(
        (busiest.unwrap().received.bytes as f64..bytes as f64).contains(&millis(&star, &narrow))
    );
    for (settings, cause) in [
        (Settings::new().bandwidth(8_000), "needs the runtime sim"),
        (sim().bandwidth(0), "at least 1000"),
        (narrow.isolated(true), "isolated"),
    ] {
        assert!(Senate::run(&alone, &settings).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn repeats_do_not_swamp_a_narrow_network_that_loses_messages() {
    let scenario = Family::Paper.generate(12, 3).unwrap();
    for pace in [Pace::Lockstep, Pace::Eager] {
        let settings = delayed(1, 5).pace(pace).loss(0.1);
        let wide = stats(&scenario, &settings);
        let narrow = stats(&scenario, &settings.bandwidth(10_000));
        assert!(narrow.lost > 0 && narrow.messages < 2 * wide.messages, "{narrow:?} {wide:?}");
    }
}

#[test]
fn a_delay_alone_causes_no_repeats() {
    let scenario = Family::Metro.generate(40, 1).unwrap();
    let prompt = stats(&scenario, &sim());
    assert_eq!(stats(&scenario, &delayed(5, 20)).messages, prompt.messages);
    let on_actors = stats(&scenario, &delayed(1, 2).runtime(Runtime::Actors));
    assert_eq!((on_actors.messages, on_actors.network_seconds), (prompt.messages, None));
}

#[test]
fn a_crash_after_a_delayed_start_is_still_noticed() {
    let scenario = roomy(4, Overlay::default()).with_timeline([Change::crash("o1")]).unwrap();
    for settings in [delayed(5, 20), delayed(1, 1).runtime(Runtime::Actors)] {
        assert_eq!(Senate::run(&scenario, &settings).unwrap().seated(), 3);
    }
}
