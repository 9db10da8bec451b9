//! The clerk's notes, on their way to the hosts that they concern.

use std::{collections::BTreeMap, sync::Arc};

use super::Desk;
use crate::{
    heuristic::Prices,
    host::memo::{Bulletin, Finding, Stamp},
    model::{Amounts, Catalog, Millis, NodeId, TenantId},
    protocol::message::{Brief, HostId, Note, RawEvent, Reason},
};

/// What the notes so far add up to, for a host that has missed them.
#[derive(Default)]
pub(super) struct Board {
    /// Once the scenario has changed.
    catalog: Option<Arc<Catalog>>,
    clock: Option<Millis>,
    ledgers: BTreeMap<NodeId, (Amounts, bool)>,
    prices: Arc<Prices>,
    /// How many commands were done when the clerk last settled, and how often it has.
    pub(super) done: u64,
    settlements: u64,
    /// While it is settled.
    pub(super) stamp: Option<Stamp>,
}

impl Board {
    pub(super) fn new(brief: Option<&Brief>) -> Self {
        Self { done: brief.map_or(0, |brief| brief.commands), ..Self::default() }
    }
}

impl Desk {
    pub(super) fn send(&mut self, host: HostId, bulletin: Bulletin) {
        let Some(session) = self.sessions.get_mut(&host) else { return };
        let bulletin = match bulletin {
            Bulletin::Changed(catalog) => Bulletin::Changed(
                catalog
                    .filter(|it| std::mem::replace(&mut session.edition, it.edition) != it.edition),
            ),
            other => other,
        };
        self.bulletins.push((host, session.line.number(bulletin)));
    }

    /// `bulletin` is given the host, and how many of its commands are done.
    fn send_to_all(&mut self, bulletin: impl Fn(HostId, u64) -> Bulletin) {
        let all = self.sessions.iter().map(|(&host, session)| (host, bulletin(host, session.done)));
        all.collect::<Vec<_>>().into_iter().for_each(|(host, bulletin)| self.send(host, bulletin));
    }

    fn send_to_owner(&mut self, id: TenantId, bulletin: Bulletin) {
        self.register
            .owners
            .host_of(id)
            .into_iter()
            .for_each(|host| self.send(host, bulletin.clone()));
    }

    /// Opens a session with all that the host's journal may have missed.
    pub(super) fn brief_host(&mut self, host: HostId) {
        let Board { catalog, clock, ledgers, prices, .. } = &self.board;
        let mut all =
            vec![Bulletin::Unsettled(0), Bulletin::Finding(Finding::Prices(prices.clone()))];
        all.extend(catalog.is_some().then(|| Bulletin::Changed(catalog.clone())));
        all.extend(clock.map(Bulletin::Clock));
        all.push(Bulletin::Ledgers(ledgers.clone().into_iter().collect()));
        for id in
            self.tenants_of(host).filter(|&id| self.gathering.is_none() && self.clerk.knows(id))
        {
            let presence =
                if self.clerk.is_dropped(id) { Bulletin::Dropped } else { Bulletin::Rejoined };
            all.extend([Bulletin::Joined(id), presence(id)]);
        }
        all.into_iter().for_each(|bulletin| self.send(host, bulletin));
    }

    pub(super) fn announce(&mut self, finding: Finding) {
        if let Finding::Prices(prices) = &finding {
            self.board.prices = prices.clone();
        }
        self.send_to_all(|_, _| Bulletin::Finding(finding.clone()));
    }

    pub(super) fn publish(&mut self) {
        for note in std::mem::take(&mut self.out.notes) {
            match Finding::try_from(note) {
                Ok(finding) => self.announce(finding),
                Err(Note::Joined(id)) => self.send_to_owner(id, Bulletin::Joined(id)),
                Err(Note::Dropped(id)) => self.send_to_owner(id, Bulletin::Dropped(id)),
                Err(Note::Rejoined(id)) => self.send_to_owner(id, Bulletin::Rejoined(id)),
                // Others are holders that the clerk found on its own. Their host may yet bring them back.
                Err(Note::Left(id, why)) if why != Reason::Crashed => {
                    self.tenants.remove(&id);
                    self.send_to_owner(id, Bulletin::Left(id, why));
                }
                Err(Note::Ledgers(ledgers)) => {
                    self.send_to_all(|_, _| Bulletin::Ledgers(ledgers.clone()));
                    self.board.ledgers.extend(ledgers);
                }
                Err(Note::Clock(now)) => {
                    self.board.clock = Some(now);
                    self.send_to_all(|_, _| Bulletin::Clock(now));
                }
                Err(Note::Changed(catalog)) => {
                    self.send_to_all(|_, _| Bulletin::Changed(Some(catalog.clone())));
                    self.board.catalog = Some(catalog);
                }
                Err(Note::Event(event)) => {
                    let owner = event.tenant.and_then(|id| self.register.owners.host_of(id));
                    let tenant = |host| event.tenant.filter(|_| owner == Some(host));
                    self.send_to_all(|host, _| {
                        Bulletin::Event(RawEvent { tenant: tenant(host), ..event.clone() })
                    });
                }
                Err(Note::Unsettled { command }) => {
                    let is_later = command > self.board.done;
                    self.board.stamp = None;
                    self.send_to_all(|_, done| Bulletin::Unsettled(done + u64::from(is_later)));
                }
                Err(Note::Settled { commands }) => self.settle(commands),
                // The clerk of a cluster outwaits any fault, so it never counts as stalled.
                Err(_) => {}
            }
        }
    }

    fn settle(&mut self, commands: u64) {
        while let Some(&(_, host, id, done)) = self.owed.front().filter(|owed| owed.0 <= commands) {
            self.owed.pop_front();
            let session =
                self.sessions.get_mut(&host).filter(|it| (it.incarnation, it.line.session) == id);
            session.into_iter().for_each(|session| session.done = done);
        }
        let stamp = Stamp { epoch: self.epoch, serial: self.board.settlements };
        (self.board.done, self.board.stamp) = (commands, Some(stamp));
        self.board.settlements += 1;
        self.send_to_all(|_, done| Bulletin::Settled(done, stamp));
    }
}
