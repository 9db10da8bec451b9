//! Keys, TLS, and what the server lets a host with a key do.

use std::{fs, os::unix::fs::PermissionsExt};

use async_nats::{ConnectOptions, Event};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::rig::{PATIENCE, Rig, SENATE, edge};

fn secure_rig() -> Rig {
    let rig = Rig::without_server();
    rig.text("credentials rack --out keys --tls 127.0.0.1");
    rig.text("credentials --guest shop --guest rogue --out keys");
    rig.write("none.json", edge(json!({})));
    rig.write("shop.json", edge(json!({"web": {"bundle": ["cache"]}})));
    let mut rig = rig.with_server("-c keys/nats-server.conf");
    rig.url = rig.url.replace("nats:", "tls:");
    rig
}

fn flags(host: &str) -> String {
    format!("--credentials keys/{host}.key --ca keys/tls.crt")
}

fn key_file(rig: &Rig, host: &str) -> Value {
    serde_json::from_str(&rig.read(&format!("keys/{host}.key"))).unwrap()
}

#[test]
fn only_their_owner_can_read_the_files_and_a_second_run_changes_no_key() {
    let rig = Rig::without_server();
    rig.text("credentials a b --out keys --tls localhost,10.0.0.1");
    let before = ["a.key", "tls.crt"].map(|file| rig.read(&format!("keys/{file}")));
    assert_eq!(rig.text("credentials a c --out keys").lines().count(), 3);
    assert_eq!(before, ["a.key", "tls.crt"].map(|file| rig.read(&format!("keys/{file}"))));
    let modes: Vec<_> = fs::read_dir(rig.path("keys"))
        .unwrap()
        .map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777)
        .collect();
    assert_eq!(modes, [0o600; 7]);
    let configuration: Value = serde_json::from_str(&rig.read("keys/nats-server.conf")).unwrap();
    assert_eq!(configuration["authorization"]["users"].as_array().unwrap().len(), 3);
    rig.fails("credentials ../x --out keys", 2, "cannot name a host");
    rig.fails("credentials --guest a --out keys", 2, "already has a key as a host");
    rig.fails("credentials d --senate other --out keys", 2, "is for the senate \"senate\"");
    rig.fails("credentials --out empty", 2, "at least one host");
    rig.fails(
        "serve --nats URL --host b --credentials keys/a.key",
        2,
        "are for the host \"a\", and not \"b\"",
    );

    let seed = key_file(&rig, "a")["login"].as_str().unwrap().to_owned();
    rig.write("broken.key", json!({"version": seed}));
    let (code, _, error) = rig.run("status --nats URL --credentials broken.key");
    assert!(
        code == 2 && error.contains("is not a host's key file") && !error.contains(&seed),
        "{error}"
    );
}

#[test]
#[ignore = "needs nats-server"]
fn hosts_with_keys_agree_over_tls_and_show_no_secret() {
    let rig = secure_rig();
    rig.fails(
        &format!("serve shop.json --nats URL --host shop {}", flags("shop")),
        2,
        "a guest cannot start it",
    );
    let line = format!(
        "serve none.json --nats URL --host rack --all-nodes --trace rack.jsonl {}",
        flags("rack")
    );
    let mut rack = rig.spawn_logging(SENATE, "rack", &line, "trace");
    rack.wait_for("it has joined");
    let mut shop = rig.serve("shop", &format!("shop.json --host shop --publish {}", flags("shop")));
    let report = rig.status(&flags("rogue"));
    assert_eq!(report["orchestrators"]["web"]["seated"], true);

    rig.fails(
        "serve shop.json --nats URL --host new --ca keys/tls.crt",
        1,
        "refuses a host without credentials",
    );
    rig.text("credentials new --out other --tls 127.0.0.1");
    rig.fails(
        "status --nats URL --credentials other/new.key --ca keys/tls.crt",
        1,
        "refuses the key of \"new\"",
    );
    rig.fails("status --nats URL --credentials keys/shop.key --ca other/tls.crt", 1, "certificate");

    let mut authority: Value = serde_json::from_str(&rig.read("keys/authority.secret")).unwrap();
    authority["hosts"].as_object_mut().unwrap().remove("shop");
    rig.write("keys/authority.secret", authority);
    rig.text("credentials --out keys");
    rig.server(0).signal("HUP");
    shop.wait_for("no longer accepts this host's key");
    assert_eq!(shop.exit_code(), Some(1));

    rack.signal("TERM");
    assert_eq!(rack.exit_code(), Some(0));
    let shown = [
        rack.log(),
        shop.log(),
        report.to_string(),
        rig.read("rack.jsonl"),
        rig.read("keys/nats-server.conf"),
    ]
    .concat();
    for (host, key) in
        [("rack", "login"), ("rack", "signing"), ("shop", "login"), ("shop", "signing")]
    {
        assert!(!shown.contains(key_file(&rig, host)[key].as_str().unwrap()));
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_server_lets_a_key_neither_write_as_another_nor_read_its_mail() {
    let rig = secure_rig();
    let _rack = rig
        .serve("rack", &format!("shop.json --host rack --all-nodes --publish {}", flags("rack")));
    let (sender, mut refusals) = mpsc::unbounded_channel();
    let options =
        ConnectOptions::with_nkey(key_file(&rig, "rogue")["login"].as_str().unwrap().into())
            .add_root_certificates(rig.path("keys/tls.crt"))
            .event_callback(move |event| {
                if let Event::ServerError(why) = event {
                    sender.send(why.to_string()).unwrap();
                }
                async {}
            });
    let rogue = options.connect(&rig.url).await.unwrap();
    let mut refused = async |subject: &str| {
        let why = tokio::time::timeout(PATIENCE, refusals.recv()).await.unwrap().unwrap();
        assert!(why.contains("Permissions Violation") && why.contains(subject), "{subject}: {why}");
    };
    // It may send under its own name, and this is no envelope.
    rogue.publish("senate.senate.rogue.rack.mail", vec![0; 200].into()).await.unwrap();
    // Nor does a host answer to a subject that the asker could not write to.
    for subject in ["$JS.API.STREAM.DELETE.senate-senate", "$JS.API.STREAM.DELETE.KV_senate-senate"]
    {
        rogue.publish_with_reply("senate.senate.rogue.rack.ask", subject, "".into()).await.unwrap();
    }
    for subject in [
        "senate.senate.shop.rack.mail",
        "senate.senate.shop.enters",
        "senate.other.rogue.rack.mail",
        "$KV.senate-senate.clerk",
        "$JS.API.STREAM.DELETE.senate-senate",
        "$JS.API.STREAM.CREATE.spy",
        "$JS.API.CONSUMER.CREATE.senate-senate",
    ] {
        rogue.publish(subject, "{}".into()).await.unwrap();
        refused(subject).await;
    }
    for subject in [
        "senate.senate.*.shop.*",
        "senate.senate.rack.shop.mail",
        "senate-inbox.senate.shop.>",
        ">",
    ] {
        let _subscription = rogue.subscribe(subject).await.unwrap();
        refused(subject).await;
    }
    assert_eq!(rig.status(&flags("shop"))["orchestrators"]["web"]["seated"], true);
}
