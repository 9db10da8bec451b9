//! Hosts give what one process gives.

use serde_json::{Value, json};

use crate::rig::{Rig, edge};

fn allocation(report: &Value) -> [&Value; 5] {
    ["utility", "upper_bound", "orchestrators", "nodes", "links"].map(|key| &report[key])
}

#[test]
#[ignore = "needs nats-server"]
fn one_two_and_five_hosts_give_the_report_of_one_process() {
    let rig = Rig::without_server();
    for (family, size) in [("paper", 20), ("metro", 300), ("cluster", 300), ("chains", 100)] {
        rig.generate("s.json", family, size);
        let alone = rig.json("run s.json --json");
        for hosts in [1, 2, 5] {
            let report = rig.json(&format!("run s.json --json --hosts {hosts}"));
            assert!(allocation(&report) == allocation(&alone), "{family} on {hosts}");
            assert_eq!(report["hosts"].as_object().unwrap().len(), hosts);
        }
    }
}

#[test]
#[ignore = "needs nats-server"]
fn parts_that_hold_whole_committees_give_that_report_with_far_fewer_bytes() {
    let rig = Rig::without_server();
    let bytes = |report: &Value| -> u64 {
        let hosts = report["hosts"].as_object().unwrap().values();
        hosts.map(|host| host["sent_bytes"].as_u64().unwrap()).sum()
    };
    for family in ["metro", "cluster"] {
        rig.generate("s.json", family, 1200);
        let run = "run s.json --json --effort 5 --committee";
        let alone = rig.json(&format!("{run} 200"));
        let divided = rig.json(&format!("{run} 200 --hosts 3"));
        assert!(divided["stats"]["committees"].as_u64().unwrap() >= 3, "{family}");
        assert!(allocation(&divided) == allocation(&alone), "{family}");
        let whole = rig.json(&format!("{run} none --hosts 3"));
        assert!(2 * bytes(&divided) < bytes(&whole), "{family}");
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_named_host_joins_parts_that_hold_whole_committees() {
    let rig = Rig::new();
    rig.generate("s.json", "cluster", 400);
    let mut file: Value = serde_json::from_str(&rig.read("s.json")).unwrap();
    file["orchestrators"] = json!({"guest": {"bundle": ["notebook"]}});
    file.as_object_mut().unwrap().remove("overlay");
    rig.write("shop.json", file);
    let _parts = [1, 2].map(|part| {
        let line = format!("s.json --part {part}/2 --publish --committee 100 --lease 3");
        rig.serve(&format!("part-{part}"), &line)
    });
    assert!(rig.status("")["stats"]["committees"].as_u64().unwrap() >= 2);
    rig.fails("serve shop.json --nats URL --host shop --committee 50", 2, "committee size is 100");
    let _shop = rig.serve("shop", "shop.json --host shop --publish");
    assert_eq!(rig.status("")["orchestrators"].as_object().unwrap().len(), 401);
}

#[test]
#[ignore = "needs nats-server"]
fn hosts_agree_with_one_process_where_a_round_is_far_over_the_servers_largest_message() {
    let rig = Rig::without_server();
    let sweep = "sweep metro --orchestrators 16000 --committee none --effort 0 --polls 3 --json";
    let alone = &rig.json(sweep)[0];
    let hosted = &rig.json(&format!("{sweep} --hosts 2"))[0];
    assert_eq!(
        (&alone["utility"], &alone["stats"]["ballots"]),
        (&hosted["utility"], &hosted["stats"]["ballots"])
    );
    assert!(hosted["hosts"][1]["received_bytes"].as_u64().unwrap() > 4 << 20);

    rig.write("small.conf", "max_payload: 4096");
    let rig = rig.with_server("-js -c small.conf");
    rig.generate("s.json", "metro", 200);
    let _hosts = [1, 2].map(|part| {
        rig.serve(&format!("part-{part}"), &format!("s.json --part {part}/2 --publish"))
    });
    assert!(allocation(&rig.status("")) == allocation(&rig.json("run s.json --json")));
}

#[test]
#[ignore = "needs nats-server"]
fn two_senates_on_one_server_do_not_meet_and_each_shows_only_what_is_published() {
    let rig = Rig::new();
    rig.write("a.json", edge(json!({"open": {"bundle": ["cache"]}})));
    rig.write("b.json", edge(json!({"secret": {"bundle": ["cache"], "utility": [{"value": 7}]}})));
    let _east = rig.serve("east", "a.json --senate east --host rack --all-nodes --publish");
    let _shop = rig.serve("shop", "b.json --senate east --host shop");
    let _west = rig.serve("west", "b.json --senate west --host rack --nodes edge --publish");
    let east = rig.status("--senate east");
    let west = rig.status("--senate west");
    assert_eq!(
        [&east["nodes"]["edge"]["used"]["cpu"], &west["nodes"]["edge"]["used"]["cpu"]],
        [2, 1]
    );
    assert_eq!([&east["utility"], &west["utility"]], [1.0, 7.0]);
    assert!(
        !east.to_string().contains("secret") && !west.to_string().contains("shop"),
        "{east} {west}"
    );
    assert_eq!([&east["hosts"]["rack"]["clerk"], &east["hosts"]["shop"]["clerk"]], [true, false]);
    assert!(
        rig.text("status --nats URL --senate east --wait 100").contains("shop  up         private")
    );
}

#[test]
#[ignore = "needs nats-server"]
fn once_all_hosts_are_gone_the_name_serves_a_new_senate() {
    let rig = Rig::new();
    for (family, size) in [("paper", 10), ("paper", 10), ("metro", 30)] {
        rig.generate("s.json", family, size);
        let _first = rig.serve("part-2", "s.json --part 2/2 --publish");
        rig.fails("status --nats URL --wait 0.5", 1, "still waiting for part 1");
        let _second = rig.serve("part-1", "s.json --part 1/2 --publish");
        assert!(allocation(&rig.status("")) == allocation(&rig.json("run s.json --json")));
    }
}
