//! Who the hosts are, and whose each member is. The server keeps the entries in one order, and every
//! host draws the same conclusions from them.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    charter::{Charter, digest_of_shares},
    entry::{EntryAction, HostClaim, RegisterEntry, StoredEntry},
    keys::Keys,
};
use crate::{
    model::{MAX_LINKS, MAX_NODES, NodeId, TenantId},
    protocol::message::{Address, HostId, Incarnation, Owners, PartLayout, Shares},
};

pub(in crate::host) const MAX_PARTS: u32 = 10_000;

/// What the register knows of the latest process that has joined under one name.
#[derive(Clone, Debug)]
pub struct HostRecord {
    pub id: HostId,
    pub name: Arc<str>,
    pub nonce: u64,
    pub has_left: bool,
    pub publishes: bool,
    /// Counting from 0.
    pub part: Option<u32>,
    /// Its newest block of tenant ids.
    pub ids: Range<u32>,
    pub is_guest: bool,
    pub(in crate::host) incarnation: Incarnation,
    /// The lowest tenant id that this process was given.
    pub(in crate::host) first_id: TenantId,
    pub(in crate::host) key: Arc<str>,
    /// Whether its members may have run before, in another process.
    pub(in crate::host) is_restart: bool,
}

impl HostRecord {
    /// The number of the entry with which it joined.
    pub fn entry(&self) -> u64 {
        self.incarnation.0
    }
}

/// The sum of the entries read so far.
#[derive(Clone)]
pub struct Register {
    authority: Option<String>,
    pub(in crate::host) keys: Arc<dyn Keys>,
    /// The number of the last entry read.
    pub entries: u64,
    /// The number of the entry that founded the senate.
    pub generation: u64,
    pub(in crate::host) charter: Option<Arc<Charter>>,
    hosts: Vec<HostRecord>,
    pub(in crate::host) owners: Arc<Owners>,
    /// The host of each node and link. It is empty if the parts have them all.
    row_hosts: Arc<Vec<Option<HostId>>>,
}

impl Register {
    pub fn new(authority: Option<String>, keys: Arc<dyn Keys>) -> Self {
        Self {
            authority,
            keys,
            entries: 0,
            generation: 0,
            charter: None,
            hosts: Vec::new(),
            owners: Arc::default(),
            row_hosts: Arc::default(),
        }
    }

    pub fn authority(&self) -> Option<&str> {
        self.authority.as_deref()
    }

    pub fn lease(&self) -> Option<Duration> {
        Some(self.charter.as_ref()?.lease)
    }

    /// Every host that has ever joined, in id order.
    pub fn hosts(&self) -> &[HostRecord] {
        &self.hosts
    }

    /// The hosts that have not left. Some may have died.
    pub fn present_hosts(&self) -> impl Iterator<Item = &HostRecord> {
        self.hosts.iter().filter(|host| !host.has_left)
    }

    pub fn host(&self, id: HostId) -> Option<&HostRecord> {
        self.hosts.get(id.0 as usize)
    }

    pub fn find(&self, name: &str) -> Option<&HostRecord> {
        self.hosts.iter().find(|host| *host.name == *name)
    }

    pub(in crate::host) fn present_host(&self, id: HostId) -> Option<&HostRecord> {
        self.host(id).filter(|host| !host.has_left)
    }

    /// Whether that process is the host's latest, and has not left.
    pub(in crate::host) fn is_current(&self, id: HostId, incarnation: Incarnation) -> bool {
        self.present_host(id).is_some_and(|host| host.incarnation == incarnation)
    }

    /// The parts that have yet to join for the first time, counting from 1.
    pub fn missing_parts(&self) -> impl Iterator<Item = usize> {
        (1..=self.owners.parts.len()).filter(|part| self.owners.parts[part - 1].is_none())
    }

    /// The clerk moves between hosts, so the register gives it none.
    pub(in crate::host) fn host_of(&self, member: Address) -> Option<HostId> {
        let parts = &self.owners.parts;
        match member {
            Address::Tenant(id) => self.owners.host_of(id),
            Address::Node(row) if parts.is_empty() => *self.row_hosts.get(row.index())?,
            Address::Node(row) => self.owners.host_of_row(row),
            Address::Clerk | Address::User => None,
        }
    }

    /// The entries do not have these, but only their digest.
    pub(in crate::host) fn shares(&self) -> Option<&Arc<Shares>> {
        match &self.owners.layout {
            PartLayout::ByCommittee(shares) => Some(shares),
            _ => None,
        }
    }

    /// Whether it cannot yet say which part has a founder or a node.
    pub(in crate::host) fn lacks_shares(&self) -> bool {
        matches!(self.owners.layout, PartLayout::Unknown)
    }

    /// Takes the shares if it lacks them, and they are those of the charter.
    pub(in crate::host) fn learn_shares(&mut self, shares: Arc<Shares>) {
        let wanted = self.charter.as_ref().and_then(|charter| charter.shares);
        if self.lacks_shares() && wanted == Some(digest_of_shares(&shares)) {
            Arc::make_mut(&mut self.owners).layout = PartLayout::ByCommittee(shares);
        }
    }

    /// The nodes and links of one host.
    pub(in crate::host) fn rows_of(&self, host: HostId) -> Vec<Address> {
        let count = self.charter.as_ref().map_or(0, |charter| charter.infrastructure.rows);
        let rows = (0..count).map(|row| Address::Node(NodeId(row)));
        rows.filter(|&row| self.host_of(row) == Some(host)).collect()
    }

    /// The number of the founding entry, if this entry is genuine. Nothing before that one matters.
    pub fn generation_of(&self, stored: StoredEntry<'_>) -> Option<u64> {
        let entry = RegisterEntry::verify(stored, self.authority(), &*self.keys)?;
        Some(entry.generation.min(stored.number))
    }

    /// Takes the next entry. One that is not genuine, or that breaks a rule, has no effect.
    pub fn read(&mut self, stored: StoredEntry<'_>) {
        self.entries = stored.number;
        let Some(entry) = RegisterEntry::verify(stored, self.authority(), &*self.keys) else {
            return;
        };
        match self.after(&entry) {
            Ok(next) => *self = next,
            Err(why) => {
                tracing::warn!(entry = stored.number, why, "an entry of the register is void");
            }
        }
    }

    /// The register with this entry applied, or the rule that the entry breaks.
    pub(super) fn after(&self, entry: &RegisterEntry) -> Result<Self, String> {
        let mut next = self.clone();
        if let EntryAction::Found(charter, _) = &entry.action {
            next.found(entry, charter)?;
        }
        if next.charter.is_none() || entry.generation != next.generation {
            return Err("it has been started anew".into());
        }
        match &entry.action {
            EntryAction::Found(_, claim) | EntryAction::Join(claim) => next.join(entry, claim)?,
            EntryAction::Ids(count) => {
                let writer = next.writer_of(entry)?;
                next.hosts[writer.0 as usize].ids = next.grant_ids(writer, *count)?;
            }
            EntryAction::Leave => {
                let writer = next.writer_of(entry)?;
                next.hosts[writer.0 as usize].has_left = true;
            }
        }
        Ok(next)
    }

    fn writer_of(&self, entry: &RegisterEntry) -> Result<HostId, String> {
        match self.find(&entry.host) {
            Some(host) if host.nonce == entry.nonce && *host.key == entry.key => Ok(host.id),
            _ => Err("another process has taken this host's name".into()),
        }
    }

    fn found(&mut self, entry: &RegisterEntry, charter: &Charter) -> Result<(), String> {
        if entry.is_by_guest() {
            return Err("none of its hosts is running, and a guest cannot start it".into());
        }
        let split = charter.split;
        let rows = charter.infrastructure.rows as usize;
        if split.parts > MAX_PARTS || rows > MAX_NODES + MAX_LINKS || split.founders > split.tenants
        {
            return Err("its charter is beyond the limits".into());
        }
        self.generation = entry.number;
        self.charter = Some(Arc::new(charter.clone()));
        self.hosts.clear();
        let parts = vec![None; split.parts as usize];
        let layout =
            if charter.shares.is_some() { PartLayout::Unknown } else { PartLayout::ByNumber };
        self.owners = Arc::new(Owners { split, layout, parts, blocks: Vec::new() });
        self.row_hosts = Arc::new(if split.parts == 0 { vec![None; rows] } else { Vec::new() });
        Ok(())
    }

    fn join(&mut self, entry: &RegisterEntry, claim: &HostClaim) -> Result<(), String> {
        let new_id = HostId(self.hosts.len() as u32);
        let id = self.find(&entry.host).map_or(new_id, |known| known.id);
        let ids = self.grant_ids(id, claim.ids)?;

        let parts = &self.owners.parts;
        if let Some(held) = parts.iter().position(|&host| host == Some(id))
            && claim.part != Some(held as u32)
        {
            return Err(format!("this host's name belongs to part {}/{}", held + 1, parts.len()));
        }
        self.grant_rows(id, &claim.rows)?;
        let is_restart = match claim.part {
            Some(part) => self.grant_part(id, part, entry.is_by_guest())?.is_some(),
            None => true,
        };

        let record = HostRecord {
            id,
            name: entry.host.as_str().into(),
            nonce: entry.nonce,
            has_left: false,
            publishes: claim.publishes,
            part: claim.part,
            is_guest: entry.is_by_guest(),
            incarnation: Incarnation(entry.number),
            key: entry.key.as_str().into(),
            is_restart,
            first_id: TenantId(ids.start),
            ids,
        };
        if id == new_id {
            self.hosts.push(record);
        } else {
            self.hosts[id.0 as usize] = record;
        }
        Ok(())
    }

    fn grant_ids(&mut self, host: HostId, count: u32) -> Result<Range<u32>, String> {
        let ids = Arc::make_mut(&mut self.owners).grant(host, count);
        ids.ok_or_else(|| "it has given out all 2^32 tenant ids, and must be started anew".into())
    }

    /// A part or a node stays with its holder's name until that host leaves.
    fn rival_of(&self, host: HostId, holder: Option<HostId>) -> Option<&HostRecord> {
        self.present_host(holder?).filter(|holder| holder.id != host)
    }

    /// The host gives up the rows that it had before.
    fn grant_rows(&mut self, host: HostId, ranges: &[Range<u32>]) -> Result<(), String> {
        let mut row_hosts = Vec::clone(&self.row_hosts);
        for holder in &mut row_hosts {
            if *holder == Some(host) {
                *holder = None;
            }
        }
        for range in ranges {
            let Some(holders) = row_hosts.get_mut(range.start as usize..range.end as usize) else {
                return Err("its parts host all of its nodes".into());
            };
            if let Some(rival) = holders.iter().find_map(|&holder| self.rival_of(host, holder)) {
                return Err(format!("one of these nodes belongs to the host {:?}", rival.name));
            }
            holders.fill(Some(host));
        }
        self.row_hosts = Arc::new(row_hosts);
        Ok(())
    }

    /// Returns the host that has served the part before, if any has.
    fn grant_part(
        &mut self,
        host: HostId,
        part: u32,
        is_guest: bool,
    ) -> Result<Option<HostId>, String> {
        let Some(&holder) = self.owners.parts.get(part as usize) else {
            return Err("it has no such part".into());
        };
        if is_guest {
            return Err("a guest cannot serve a part".into());
        }
        if let Some(rival) = self.rival_of(host, holder) {
            let count = self.owners.parts.len();
            return Err(format!("part {}/{count} belongs to the host {:?}", part + 1, rival.name));
        }
        Arc::make_mut(&mut self.owners).parts[part as usize] = Some(host);
        Ok(holder)
    }
}
