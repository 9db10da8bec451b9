//! Each mistake has an error that names it.

use std::{
    io::{BufRead, BufReader, Write},
    net::TcpListener,
    thread,
};

use futures_util::StreamExt;
use serde_json::json;

use crate::rig::{Rig, edge};

#[test]
fn bad_flags_and_a_missing_server_are_named() {
    let rig = Rig::without_server();
    rig.fails("serve --nats URL --part 1/1", 1, "cannot reach a NATS server at nats://127.0.0.1:");
    rig.fails("status --nats URL --wait 100", 1, "cannot reach a NATS server");
    for (line, words) in [
        ("serve --nats URL", "--part"),
        ("serve --nats URL --part 3/2", "there is no part 3/2"),
        ("serve --nats URL --part one", "such as 1/3"),
        ("serve --nats URL --host a.b", "\"a.b\" cannot name a host"),
        ("serve --nats URL --host a --senate >", "\">\" cannot name a senate"),
        ("serve --nats URL --host a --nodes towr", "did you mean \"tower\""),
        ("serve --nats URL --host a --lease 0.01", "at least 0.1 s"),
        ("serve --nats http://127.0.0.1 --host a", "is not a URL such as"),
        ("run --hosts 0", "--hosts must be from 1"),
        ("run --hosts 2 --pace eager", "only the pace lockstep"),
        ("sweep paper --hosts 2 --loss 0.1", "cannot be injected across hosts"),
    ] {
        rig.fails(line, 2, words);
    }
    // The name never resolves, and is refused before that is tried.
    rig.fails("status --nats nats://senate.invalid", 2, "not on loopback, so it needs credentials");
    let (code, _, error) = rig.run("status --nats nats://user:hunter2@127.0.0.1:1");
    assert!(
        code == 2 && error.contains("may not hold a user") && !error.contains("hunter2"),
        "{error}"
    );
}

#[test]
fn a_server_that_is_too_old_is_refused() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let old_server = thread::spawn(move || {
        let (mut client, _) = listener.accept().unwrap();
        write!(
            client,
            "INFO {}\r\n",
            json!({"version": "2.9.10", "max_payload": 1024, "proto": 1})
        )
        .unwrap();
        let lines = BufReader::new(client.try_clone().unwrap()).lines().map_while(Result::ok);
        for line in lines {
            if line == "PING" {
                let _ = client.write_all(b"PONG\r\n");
            }
        }
    });
    Rig::without_server().fails(
        &format!("serve --nats {address} --part 1/1"),
        1,
        "it is version \"2.9.10\", and Senate needs 2.15.1",
    );
    old_server.join().unwrap();
}

#[test]
#[ignore = "needs nats-server"]
fn a_server_without_jetstream_or_that_denies_a_publish_is_refused() {
    Rig::without_server().with_server("").fails(
        "serve --nats URL --part 1/1",
        1,
        "has no JetStream",
    );
    let rig = Rig::without_server();
    rig.write("deny.conf", r#"authorization { users = [{user: u, password: p, permissions: {publish: {deny: "senate.>"}}}] }, no_auth_user: u"#);
    let rig = rig.with_server("-js -c deny.conf");
    rig.fails(
        "serve --nats URL --part 1/1",
        1,
        "Permissions Violation for Publish to \"senate.senate.part-1.enters\"",
    );
    rig.fails("status --nats URL --wait 0", 1, "no host of the senate \"senate\" is running");
}

#[test]
#[ignore = "needs nats-server"]
fn a_second_host_with_one_name_or_part_or_with_other_nodes_is_refused_and_harms_nothing() {
    let rig = Rig::new();
    rig.write("s.json", edge(json!({"web": {"bundle": ["cache"]}})));
    rig.write("bigger.json", rig.read("s.json").replace("\"cpu\":2", "\"cpu\":3"));
    let _hosts = [
        rig.serve("part", "s.json --part 1/1 --publish"),
        rig.serve("shop", "s.json --host shop --publish"),
    ];
    let before = rig.status("");
    rig.fails(
        "serve s.json --nats URL --part 1/1",
        2,
        "a host of that name is running, with part 1",
    );
    rig.fails(
        "serve s.json --nats URL --host shop --deployments shop.jsonl",
        2,
        "a host of that name is running",
    );
    rig.fails("serve s.json --nats URL --part 2/2", 2, "its number of parts is 1");
    rig.fails("serve bigger.json --nats URL --host new", 2, "its infrastructure differs");
    rig.text("credentials new --out keys");
    rig.fails(
        "serve s.json --nats URL --host new --credentials keys/new.key",
        2,
        "runs without credentials",
    );
    assert_eq!(rig.status("")["orchestrators"], before["orchestrators"]);
    assert_eq!(
        (&before["orchestrators"]["shop/web"]["seated"], rig.read("shop.jsonl").lines().count()),
        (&json!(true), 1)
    );
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_running_host_of_another_version_is_named() {
    let rig = Rig::new();
    drop(rig.serve("old", "--part 1/1"));
    let newer = async_nats::connect(&rig.url).await.unwrap();
    let mut probes = newer.subscribe("senate.senate.*.future.probe").await.unwrap();
    newer
        .request(
            "senate.senate.future.enters",
            json!({"version": 99, "nonce": 7}).to_string().into(),
        )
        .await
        .unwrap();
    tokio::spawn(async move {
        while let Some(probe) = probes.next().await {
            newer.publish(probe.reply.unwrap(), 7_u64.to_le_bytes().to_vec().into()).await.unwrap();
        }
    });
    let join = move || {
        rig.fails(
            "serve --nats URL --part 1/1",
            2,
            "the host \"future\" of the senate \"senate\" speaks version 99",
        )
    };
    tokio::task::spawn_blocking(join).await.unwrap();
}
