//! The state of a whole senate, gathered from its hosts.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use async_nats::Request;
use futures_util::future::join_all;
use senate_core::{
    Outcome, RunError,
    internal::{Card, Excerpt, HostId, Register, Stamp},
};
use serde::Serialize;
use tokio::time::{Instant, sleep};

use super::{Ask, Cluster, Connection, Kind, Pulse, Records, on_own_thread};

/// How long a host may take to say how far it has come, and to explain all its losers.
const PULSE: Duration = Duration::from_secs(1);
const EXCERPT: Duration = Duration::from_secs(600);
const RETRY: Duration = Duration::from_millis(25);

/// A settled senate across hosts. It serialises as the report of an [`Outcome`], with `hosts` added.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClusterStatus {
    /// Every node, and the tenants of the hosts that [publish](crate::Host::publish) them. Where two hosts have
    /// a tenant of one name, the later one is listed as `HOST/NAME`. It has a bound only if all hosts publish.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Every host that has joined, by name.
    pub hosts: BTreeMap<String, HostStatus>,
}

/// One host of a [`ClusterStatus`]. The counts are since its process started, and 0 if it is down.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HostStatus {
    /// Whether it is running, and in touch with the clerk.
    pub up: bool,
    /// Whether it has the clerk.
    pub clerk: bool,
    /// Whether the outcome lists its tenants.
    pub publishes: bool,
    /// NATS messages that it has sent to other hosts.
    pub sent_messages: u64,
    /// Their size.
    pub sent_bytes: u64,
    /// The size of those that it has received.
    pub received_bytes: u64,
}

impl Cluster {
    /// Waits for up to `wait` until the senate is running and has settled, with every loss of a host noticed.
    /// It blocks, and does not join the senate.
    pub fn status(&self, wait: Duration) -> Result<ClusterStatus, RunError> {
        let deadline = Instant::now().checked_add(wait);
        on_own_thread(async || {
            let connection =
                self.connect((None, "status"), Arc::new(|notice| tracing::warn!(notice))).await?;
            connection.unless_denied(connection.wait_for_status(deadline)).await
        })
    }
}

/// Each running host with its answer.
type Pulses<'a> = Vec<(&'a Card, Pulse)>;

impl Connection {
    async fn wait_for_status(&self, deadline: Option<Instant>) -> Result<ClusterStatus, RunError> {
        let (mut records, mut register) = (None::<Records>, self.empty_register());
        loop {
            if records.is_none() {
                records = self.records(false).await?;
            }
            let mut waiting_for = Vec::new();
            if let Some(records) = &records {
                self.check_origin(records, &register).await?;
                self.persist(async || records.read_on(&mut register).await).await?;
                match self.try_status(&register).await {
                    Ok(status) => return Ok(status),
                    Err(names) => waiting_for = names,
                }
            }
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(match waiting_for.is_empty() {
                    true => RunError::Unreachable(format!(
                        "no host of the senate {:?} is running at {}",
                        self.subjects.senate, self.servers
                    )),
                    false => RunError::no_agreement(waiting_for),
                });
            }
            sleep(RETRY).await;
        }
    }

    /// Or else what it is waiting for, which is nothing if no host runs.
    async fn try_status<'a>(&self, register: &'a Register) -> Result<ClusterStatus, Vec<String>> {
        let present = register.cards().iter().filter(|card| !card.has_left);
        let pulses = self.ask_all(present, &Ask::Pulse, PULSE).await;
        let stamp = agreed_stamp(register, &pulses)?;
        let is_down = |card: &&Card| pulses.iter().all(|(up, _)| up.id != card.id);
        let down: Vec<HostId> =
            register.cards().iter().filter(is_down).map(|card| card.id).collect();
        let stand_in = pulses.iter().find(|(card, _)| card.part.is_some()).map(|(card, _)| card.id);
        let down = &down;
        let fetch = |card: &'a Card| async move {
            let ask =
                Ask::Excerpt(if stand_in == Some(card.id) { down.clone() } else { Vec::new() });
            let (_, pulse) = self
                .ask_all([card], &ask, EXCERPT)
                .await
                .pop()
                .filter(|(_, it)| it.view.stamp == Some(stamp))?;
            Some((&*card.name, self.fetch(card, pulse.excerpt?).await?))
        };
        let excerpts: Option<Vec<_>> =
            join_all(pulses.iter().map(|(card, _)| fetch(card))).await.into_iter().collect();
        let is_whole = register.cards().iter().all(|card| card.publishes);
        let outcome = excerpts
            .and_then(|all| Excerpt::join(all, is_whole))
            .ok_or_else(|| vec!["a pause between changes".into()])?;
        let host = |card: &Card| {
            let pulse = pulses.iter().find(|(up, _)| up.id == card.id).map(|(_, pulse)| pulse);
            let traffic = pulse.map(|pulse| pulse.traffic).unwrap_or_default();
            let status = HostStatus {
                up: pulse.is_some(),
                clerk: pulse.is_some_and(|pulse| pulse.view.desk.is_some()),
                publishes: card.publishes,
                sent_messages: traffic.sent_messages,
                sent_bytes: traffic.sent_bytes,
                received_bytes: traffic.received_bytes,
            };
            (card.name.to_string(), status)
        };
        Ok(ClusterStatus { outcome, hosts: register.cards().iter().map(host).collect() })
    }

    async fn ask(&self, card: &Card, ask: &Ask, timeout: Duration) -> Option<Vec<u8>> {
        let request =
            Request::new().payload(serde_json::to_vec(ask).ok()?.into()).timeout(Some(timeout));
        let answer = self.client.send_request(self.subjects.to(&card.name, Kind::Ask), request);
        // A long wait ends with the host.
        let ended = async {
            sleep(PULSE).await;
            while self.probe(&card.name, card.nonce).await == Some(true) {
                sleep(PULSE).await;
            }
        };
        tokio::select! {
            answer = answer => Some(answer.ok()?.payload.into()),
            () = ended => None,
        }
    }

    async fn ask_all<'a>(
        &self,
        cards: impl IntoIterator<Item = &'a Card>,
        ask: &Ask,
        timeout: Duration,
    ) -> Pulses<'a> {
        let pulse = |card: &'a Card| async move {
            let pulse: Pulse = serde_json::from_slice(&self.ask(card, ask, timeout).await?).ok()?;
            (pulse.nonce == card.nonce).then_some((card, pulse))
        };
        join_all(cards.into_iter().map(pulse)).await.into_iter().flatten().collect()
    }

    async fn fetch(&self, card: &Card, (number, length): (u64, usize)) -> Option<Excerpt> {
        let mut bytes = Vec::new();
        while bytes.len() < length {
            let page = self.ask(card, &Ask::Page(number, bytes.len()), EXCERPT).await;
            bytes.extend(page.filter(|page| !page.is_empty())?);
        }
        Excerpt::decode(&bytes)
    }
}

/// The state that the clerk rests in, if exactly the hosts that it counts on are running, and all show it.
fn agreed_stamp(register: &Register, pulses: &Pulses<'_>) -> Result<Stamp, Vec<String>> {
    let missing: Vec<_> = register.missing_parts().map(|part| format!("part {part}")).collect();
    let mut desks = pulses.iter().filter_map(|(_, pulse)| pulse.view.desk.as_ref());
    let (stamp, served) = match (desks.next(), desks.next()) {
        _ if pulses.is_empty() => return Err(Vec::new()),
        _ if !missing.is_empty() => return Err(missing),
        (Some(desk), None) => desk,
        _ => return Err(vec!["a new clerk".into()]),
    };
    let lags = |card: &&Card| match pulses.iter().find(|(up, _)| up.id == card.id) {
        Some((_, pulse)) => {
            !served.contains(&card.id) || (stamp.is_some() && pulse.view.stamp != *stamp)
        }
        None => served.contains(&card.id),
    };
    let lagging: Vec<_> = register
        .cards()
        .iter()
        .filter(lags)
        .map(|card| format!("the host {}", card.name))
        .collect();
    if lagging.is_empty() { stamp.ok_or_else(|| vec!["the clerk".into()]) } else { Err(lagging) }
}
