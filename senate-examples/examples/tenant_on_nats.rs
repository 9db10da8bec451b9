//! A tenant's own program joins a running senate, and follows what becomes of its seat.
//!
//! With a server on loopback, and `senate serve FILE --nats URL --host edge --all-nodes` running:
//!
//! `cargo run --release --example tenant_on_nats FILE URL SERVICE`

use senate_actors::{
    Change, Cluster, Embedding, EventKind, Heuristic, Host, Request, Rule, Scenario, Senate,
    Settings, Tenant,
};

struct FirstFit;

impl Heuristic for FirstFit {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        while !draft.is_complete() {
            let (placement, _) = draft.options().next()?;
            draft.place(placement)?;
        }
        draft.finish()
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, file, url, service] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give a scenario file, a server's URL and a service".into());
    };
    let infrastructure = Scenario::from_file(file)?.without_tenants();
    let host = Host::new(Cluster::new(url), "shop");
    let senate = Senate::join(&infrastructure, &Settings::new(), &host)?;
    let mut events = senate.subscribe();

    let tenant = Tenant::new([service]).rule(Rule::worth(40.0)).heuristic(Box::new(FirstFit));
    let applied = senate.request(Change::submit("checkout", tenant))?.await?;
    println!("{:?}", applied.tenant());

    println!("waiting until it has had a seat, and has lost it");
    while let Some(event) = events.recv().await {
        if event.kind == EventKind::Unseated {
            break;
        }
    }
    println!("the seat is lost");
    senate.request(Change::release("checkout"))?.await?;
    Ok(())
}
