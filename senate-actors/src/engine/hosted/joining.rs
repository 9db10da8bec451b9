//! How a process becomes a host, and the tasks that it then keeps until it leaves.

use std::{
    sync::{Arc, mpsc::Sender},
    time::Duration,
};

use futures_util::future::join_all;
use senate_core::{
    RunError,
    internal::{Applicant, HostRole, Register, Signer, input_error},
};
use tokio::{
    sync::mpsc::UnboundedReceiver,
    task::JoinHandle,
    time::{sleep, timeout},
};

use super::{
    gate::Input,
    keeper::{IdRequest, Keeper},
    mail::Mail,
};
use crate::cluster::{Connection, Hitch, Host, Records};

/// By then, hosts that have lost a server that is back have found it again.
const RETURN: Duration = Duration::from_millis(400);
const LEAVING: Duration = Duration::from_secs(3);
/// Each attempt that is lost to another host lets that one in.
const ATTEMPTS: usize = 20_000;

type Channels =
    (Sender<Input>, UnboundedReceiver<IdRequest>, UnboundedReceiver<(Arc<str>, Vec<u8>)>);

pub(super) async fn join_and_serve(
    host: Host,
    applicant: Applicant,
    joined: Sender<Result<(Applicant, Register, Signer), RunError>>,
    (gate, id_requests, envelopes): Channels,
) {
    let entered = async {
        let unnamed = if let HostRole::Part(part, _) = host.role {
            format!("part-{part}")
        } else {
            String::new()
        };
        let connection = Arc::new(
            host.cluster.connect((host.name.as_deref(), &unnamed), host.on_notice.clone()).await?,
        );
        let mail = Mail::new(connection.clone(), gate.clone());
        let (records, register) =
            connection.unless_denied(enter(&connection, &applicant, &mail)).await?;
        Ok((connection, mail, records, register))
    };
    let (connection, mail, records, register) = match entered.await {
        Ok(entered) => entered,
        Err(why) => return drop(joined.send(Err(why))),
    };
    let _ = joined.send(Ok((applicant, register.clone(), connection.signer.clone())));
    let mut keeper = Keeper::new(&host, mail.clone(), records, register);
    // The gate's end closes `envelopes`.
    let work = async {
        tokio::select! {
            () = mail.send_all(envelopes) => Ok(()),
            why = keeper.run(id_requests) => Err(why),
        }
    };
    match connection.unless_denied(work).await {
        Ok(()) if connection.is_up() => drop(timeout(LEAVING, keeper.leave()).await),
        Ok(()) => {}
        Err(RunError::Stopped(why)) => drop(gate.send(Input::Fail(why))),
        Err(why) => drop(gate.send(Input::Fail(why.to_string()))),
    }
}

async fn enter(
    connection: &Connection,
    applicant: &Applicant,
    mail: &Arc<Mail>,
) -> Result<(Records, Register), RunError> {
    let (signer, senate) = (&connection.signer, &connection.subjects.senate);
    let refused = |why: &str| {
        RunError::from(input_error(format!(
            "{:?} cannot join the senate {senate:?}: {why}",
            signer.name
        )))
    };
    let is_guest = signer.licence.as_ref().is_some_and(|licence| licence.is_guest);
    let records = connection.records(!is_guest).await?;
    let records = records
        .ok_or_else(|| refused("none of its hosts is running, and a guest cannot start it"))?;
    let (mut register, mut listener) = (connection.empty_register(), None::<JoinHandle<()>>);
    for _ in 0..ATTEMPTS {
        connection.persist(async || records.read_on(&mut register).await).await?;
        if register.find(&signer.name).is_some_and(|card| card.nonce == signer.nonce) {
            return Ok((records, register));
        }
        // A namesake's probes must not find this process.
        if let Some(listener) = listener.take() {
            listener.abort();
            let _ = listener.await;
        }
        connection.check_origin(&records, &register).await?;
        let founds = !is_running(connection, &register).await;
        if let Some(card) = register.find(&signer.name).filter(|card| !card.has_left && !founds)
            && connection.probe(&card.name, card.nonce).await == Some(true)
        {
            let part = card.part.map_or(String::new(), |part| format!(", with part {}", part + 1));
            return Err(refused(&format!("a host of that name is running{part}")));
        }
        let entry = applicant.entry(&register, founds, signer).map_err(|why| refused(&why))?;
        if entry.len() + 256 > connection.client.max_payload() {
            return Err(refused("the list of its nodes is longer than the server's max_payload"));
        }
        listener = Some(mail.listen().await?);
        let before = register.entries;
        // It tries again only while nobody at all gets in.
        let attempt = async || {
            let appended = records.append(&register, entry.clone()).await;
            if appended.is_ok() || records.last_entry().await? > before {
                Ok::<_, Hitch>(())
            } else {
                appended
            }
        };
        connection.persist(attempt).await?;
    }
    Err(RunError::Unreachable("other hosts keep writing to the register".into()))
}

/// A host that is connected and does not answer may only be stopped for a while, so it counts.
async fn is_running(connection: &Connection, register: &Register) -> bool {
    let present: Vec<_> = register.cards().iter().filter(|card| !card.has_left).collect();
    // One answer is enough, and mostly the first host gives it.
    let any = async || {
        for cards in present.chunks(4) {
            let answers =
                join_all(cards.iter().map(|card| connection.probe(&card.name, card.nonce))).await;
            if answers.iter().any(|answer| *answer != Some(false)) {
                return true;
            }
        }
        false
    };
    !present.is_empty()
        && (any().await || {
            sleep(RETURN).await;
            any().await
        })
}
