//! A senate inside an actix application. One actor sends it changes and hears its events, and a hook
//! awaits another.
//!
//! `cargo run --example inside_actix`

use std::{error::Error, time::Duration};

use actix::{Actor, Addr, AsyncContext, Context, Handler, Message, ResponseFuture, System};
use senate_actors::{
    ApplyChange, Change, Deployment, EventKind, GetOutcome, NodeHook, Scenario, Senate,
    SenateActor, SenateEvent, Settings, ShutDown, Subscribe, Tenant,
};
use tokio::runtime::Handle;

/// Stands for a client of some container runtime.
struct Launcher;

impl Actor for Launcher {
    type Context = Context<Self>;
}

struct Launch(String);

impl Message for Launch {
    type Result = ();
}

impl Handler<Launch> for Launcher {
    type Result = ResponseFuture<()>;

    fn handle(&mut self, Launch(container): Launch, _: &mut Context<Self>) -> Self::Result {
        Box::pin(async move {
            tokio::time::sleep(Duration::from_millis(5)).await;
            println!("launched {container}");
        })
    }
}

struct LaunchingHook {
    launcher: Addr<Launcher>,
    runtime: Handle,
}

impl NodeHook for LaunchingHook {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        let Deployment { tenant, function, replica, node, .. } = deployment;
        let container = format!("{tenant}-{function}-{replica} on {node}");
        // The senate's threads are in no runtime, so a hook may block on the application's.
        Ok(self.runtime.block_on(self.launcher.send(Launch(container)))?)
    }
}

/// The application's own actor. It orders caches for its customers, and hears what becomes of them.
struct Shop {
    senate: Addr<SenateActor>,
}

impl Actor for Shop {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        self.senate.do_send(Subscribe(context.address().recipient()));
    }
}

impl Handler<SenateEvent> for Shop {
    type Result = ();

    fn handle(&mut self, SenateEvent(event): SenateEvent, _: &mut Context<Self>) {
        if let (EventKind::Seated, Some(customer)) = (event.kind, &event.tenant) {
            println!("{customer} runs on {}", event.nodes.join(" and "));
        }
    }
}

/// An order for this customer. The answer says whether its caches run.
struct Order(&'static str);

impl Message for Order {
    type Result = Result<bool, Box<dyn Error + Send + Sync>>;
}

impl Handler<Order> for Shop {
    type Result = ResponseFuture<<Order as Message>::Result>;

    fn handle(&mut self, Order(customer): Order, _: &mut Context<Self>) -> Self::Result {
        let change = Change::submit(customer, Tenant::new(["cache", "cache"]));
        let answer = self.senate.send(ApplyChange(change));
        Box::pin(async move {
            let applied = answer.await??;
            Ok(applied.tenant().is_some_and(|tenant| tenant.seated))
        })
    }
}

async fn serve() -> Result<(), Box<dyn Error + Send + Sync>> {
    let scenario = Scenario::builder()
        .node("edge", [("cpu", 4)])
        .function("proxy", [("cpu", 2)])
        .service("cache", ["proxy"])
        .build()?;
    let hook = LaunchingHook { launcher: Launcher.start(), runtime: Handle::current() };
    let senate = Senate::start(&scenario, &Settings::new().hook(hook))?.into_addr()?;
    let shop = Shop { senate: senate.clone() }.start();

    assert!(shop.send(Order("video")).await??);
    assert!(!shop.send(Order("news")).await??, "the node is full, so it waits");

    senate.send(ApplyChange(Change::release("video"))).await??;
    let outcome = senate.send(GetOutcome::Settled).await??;
    assert!(outcome.tenant("news").is_some_and(|news| news.is_seated()));

    senate.send(ShutDown).await?;
    Ok(())
}

fn main() -> Result<(), Box<dyn Error + Send + Sync>> {
    System::new().block_on(serve())
}

#[test]
fn it_runs() {
    main().unwrap();
}
