//! A tenant's own program as a host.

use std::{
    error::Error,
    sync::{Arc, Mutex},
};

use actix::{Actor, Context, Handler, System};
use senate_actors::{
    ApplyChange, Change, Cluster, Contest, Deployment, ElectionRule, Embedding, EventKind,
    GetOutcome, Heuristic, Host, NodeHook, Reason, Request, Rule, RunError, Scenario, Senate,
    SenateEvent, Settings, ShutDown, Subscribe, Tenant,
};
use serde_json::json;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use crate::rig::{PATIENCE, Rig, edge, wait_until};

struct LastOption;

impl Heuristic for LastOption {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        let (placement, _) = draft.options().last()?;
        draft.place(placement)?;
        draft.finish()
    }
}

/// The host and the name of each tenant that runs here.
#[derive(Default)]
struct RunningTenants(Mutex<Vec<(Option<String>, String)>>);

impl NodeHook for RunningTenants {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.0.lock().unwrap().push((deployment.host.map(Into::into), deployment.tenant.into()));
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.0.lock().unwrap().retain(|(host, tenant)| {
            (host.as_deref(), &**tenant) != (deployment.host, deployment.tenant)
        });
    }
}

fn cache() -> Tenant {
    Tenant::new(["cache"]).rule(Rule::worth(5.0))
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_program_joins_with_its_own_heuristic_and_learns_when_it_loses_its_seat()
-> Result<(), Box<dyn Error>> {
    let rig = Rig::new();
    rig.write("s.json", edge(json!({})));
    let rack = rig.serve("rack", "s.json --host rack --all-nodes --lease 3");
    let scenario = Scenario::from_file(rig.path("s.json"))?;
    let settings = Settings::new().deadline(PATIENCE);
    let [shop, bank] = ["shop", "bank"].map(|name| {
        Senate::join(&scenario, &settings, &Host::new(Cluster::new(&rig.url), name)).unwrap()
    });
    let mut events = shop.subscribe();
    let applied =
        shop.request(Change::submit("web", cache().heuristic(Box::new(LastOption))))?.await?;
    assert_eq!(applied.tenant().unwrap().utility, Some(5.0));

    bank.request(Change::submit("ledger", Tenant::new(["cache", "cache"]).priority(1)))?.await?;
    while events.recv().await.unwrap().kind != EventKind::Preempted {}
    wait_until("it shows", || {
        shop.snapshot().tenant("web").unwrap().reason() == Some(Reason::Preempted)
    });
    assert_eq!(shop.snapshot().tenants().len(), 1);
    assert!(shop.apply(Change::release("ledger")).is_err());

    drop(bank);
    while events.recv().await.unwrap().kind != EventKind::Seated {}
    drop(rack);
    while events.recv().await.unwrap().kind != EventKind::Unseated {}
    let released = shop.request(Change::release("web"))?.await?;
    assert_eq!(released.tenant().unwrap().reason, Some(Reason::Released));
    Ok(())
}

#[test]
#[ignore = "needs nats-server"]
fn a_hook_sees_whose_each_tenant_is_and_a_host_gets_more_ids_as_it_needs_them()
-> Result<(), Box<dyn Error>> {
    let rig = Rig::new();
    let hook = Arc::new(RunningTenants::default());
    let scenario = Scenario::parse(edge(json!({"web": {"bundle": ["cache"]}})).to_string())?;
    let cluster = Cluster::new(&rig.url);
    let settings = Settings::new().deadline(PATIENCE);
    let rack = Senate::join(
        &scenario,
        &settings.clone().hook(hook.clone()),
        &Host::new(cluster.clone(), "rack").all_nodes(),
    )?;
    assert_eq!(rack.settled()?.seated(), 1);
    let shop =
        Senate::join(&scenario, &settings, &Host::new(cluster.clone(), "shop").publish(true))?;
    assert_eq!(shop.settled()?.seated(), 1);
    assert_eq!(
        *hook.0.lock().unwrap(),
        [(None, "web".into()), (Some("shop".into()), "web".into())]
    );

    for batch in 0..3 {
        shop.apply(Change::submit_all((0..2_500).map(|at| (format!("t{batch}-{at}"), cache()))))?;
    }
    shop.apply(Change::release("web"))?;
    assert_eq!(shop.settled()?.seated(), 1);
    let status = cluster.status(PATIENCE)?;
    assert_eq!((status.outcome.tenants().len(), status.outcome.utility()), (7_501, 5.0));
    drop(rack);
    assert_eq!(*hook.0.lock().unwrap(), []);
    Ok(())
}

/// Passes the kind of each event on to the test.
struct Listener(UnboundedSender<EventKind>);

impl Actor for Listener {
    type Context = Context<Self>;
}

impl Handler<SenateEvent> for Listener {
    type Result = ();

    fn handle(&mut self, SenateEvent(event): SenateEvent, _: &mut Context<Self>) {
        let _ = self.0.send(event.kind);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_host_works_behind_an_address_and_leaves_when_it_is_shut_down() -> Result<(), Box<dyn Error>> {
    let rig = Rig::new();
    let hook = Arc::new(RunningTenants::default());
    let scenario = Scenario::parse(edge(json!({})).to_string())?;
    let settings = Settings::new().deadline(PATIENCE);
    let host = |name| Host::new(Cluster::new(&rig.url), name);
    let _rack =
        Senate::join(&scenario, &settings.clone().hook(hook.clone()), &host("rack").all_nodes())?;
    let shop = Senate::join(&scenario, &settings, &host("shop"))?.into_addr()?;
    System::new().block_on(async {
        let (listener, mut kinds) = unbounded_channel();
        shop.send(Subscribe(Listener(listener).start().recipient())).await??;
        let applied = shop.send(ApplyChange(Change::submit("web", cache()))).await??;
        assert!(applied.tenant().unwrap().seated);
        while kinds.recv().await.unwrap() != EventKind::Seated {}

        // So many need more tenant ids from the server.
        let crowd = (0..1_500).map(|at| (format!("t{at}"), cache()));
        shop.do_send(ApplyChange(Change::submit_all(crowd)));
        assert_eq!(shop.send(GetOutcome::Settled).await??.tenants().len(), 1_501);
        shop.send(ShutDown).await?;
        Ok::<(), Box<dyn Error>>(())
    })?;
    wait_until("its seats are given up", || hook.0.lock().unwrap().is_empty());
    Ok(())
}

/// Seats the last entrants, and panics where there are more than three.
struct LastOfFew(&'static str);

impl ElectionRule for LastOfFew {
    fn name(&self) -> &str {
        self.0
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        assert!(contest.entrants().len() <= 3, "too many");
        contest.first_fit((0..contest.entrants().len()).rev())
    }
}

#[test]
#[ignore = "needs nats-server"]
fn hosts_share_an_election_rule_and_one_whose_rule_fails_leaves() -> Result<(), Box<dyn Error>> {
    let rig = Rig::new();
    let hook = Arc::new(RunningTenants::default());
    let scenario = Scenario::builder()
        .node("edge", [("cpu", 2)])
        .function("proxy", [("cpu", 1)])
        .service("cache", ["proxy"])
        .build()?;
    let with_rule = |name| Settings::paper().deadline(PATIENCE).election_rule(LastOfFew(name));
    let host = |name| Host::new(Cluster::new(&rig.url), name);
    let rack =
        Senate::join(&scenario, &with_rule("few").hook(hook.clone()), &host("rack").all_nodes())?;
    rack.request(Change::submit("own", cache()))?.wait()?;
    let refusal = Senate::join(&scenario, &with_rule("other"), &host("shop")).unwrap_err();
    assert!(refusal.to_string().ends_with("its election is few, and this host's is other"));

    let shop = Senate::join(&scenario, &with_rule("few"), &host("shop"))?;
    let worth = |worth| Tenant::new(["cache"]).rule(Rule::worth(worth));
    shop.apply(Change::submit_all([("rich", worth(9.0)), ("poor", worth(1.0))]))?;
    assert_eq!(shop.settled()?.utility(), 1.0);

    shop.apply(Change::release("rich"))?;
    shop.apply(Change::release("poor"))?;
    shop.apply(Change::submit_all((0..4).map(|at| (format!("t{at}"), cache()))))?;
    let failure = shop.settled().unwrap_err();
    assert!(matches!(&failure, RunError::ElectionRule { node, .. } if node == "edge"), "{failure}");
    assert!(rack.request(Change::submit("late", cache()))?.wait()?.tenant().unwrap().seated);
    assert_eq!(*hook.0.lock().unwrap(), [(None, "own".into()), (None, "late".into())]);
    Ok(())
}
