//! A tenant's own program as a host.

use std::{
    error::Error,
    sync::{Arc, Mutex},
};

use senate_actors::{
    Change, Cluster, Deployment, Embedding, EventKind, Heuristic, Host, NodeHook, Reason, Request,
    Rule, Scenario, Senate, Settings, Tenant,
};
use serde_json::json;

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
