//! A senate inside an actix application, with a hook that awaits another actor.

use std::{error::Error, time::Duration};

use actix::{Actor, Addr, Context, Handler, Message, ResponseFuture, System};
use senate_actors::{Change, Deployment, NodeHook, Scenario, Senate, Settings, Tenant};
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

async fn serve() -> Result<(), Box<dyn Error>> {
    let scenario = Scenario::builder()
        .node("edge", [("cpu", 4)])
        .function("proxy", [("cpu", 2)])
        .service("cache", ["proxy"])
        .build()?;
    let hook = LaunchingHook { launcher: Launcher.start(), runtime: Handle::current() };
    let senate = Senate::start(&scenario, &Settings::new().hook(hook))?;
    for (name, expected) in [("video", true), ("news", false)] {
        // Await, and never block: the launcher needs this thread.
        let applied =
            senate.request(Change::submit(name, Tenant::new(["cache", "cache"])))?.await?;
        let result = applied.tenant().ok_or("no result")?;
        println!("{name}: {}", result.detail.as_deref().unwrap_or("seated"));
        assert_eq!(result.seated, expected);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    System::new().block_on(serve())
}

#[test]
fn it_runs() {
    main().unwrap();
}
