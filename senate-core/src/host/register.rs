//! Who the hosts are, and whose each member is. The server keeps the entries in one order, and every host
//! draws the same conclusions from them.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    Keys,
    charter::Charter,
    entry::{Claim, Deed, Entry},
};
use crate::{
    model::{MAX_LINKS, MAX_NODES, NodeId, TenantId},
    protocol::message::{Address, HostId, Incarnation, Owners},
};

pub(super) const MAX_PARTS: u32 = 10_000;

/// The latest life of one host.
#[derive(Clone, Debug)]
pub struct Card {
    pub id: HostId,
    pub name: Arc<str>,
    pub nonce: u64,
    pub has_left: bool,
    pub publishes: bool,
    /// From 0.
    pub part: Option<u32>,
    /// Its newest block of tenant ids.
    pub ids: Range<u32>,
    pub is_guest: bool,
    pub(super) incarnation: Incarnation,
    /// The lowest that this life has had.
    pub(super) first_id: TenantId,
    pub(super) key: Arc<str>,
    /// Whether its members may have had an earlier life.
    pub(super) is_restart: bool,
}

impl Card {
    /// The number of the entry with which it joined.
    pub fn entry(&self) -> u64 {
        self.incarnation.0
    }
}

#[derive(Clone)]
pub struct Register {
    authority: Option<String>,
    keys: Arc<dyn Keys>,
    /// The number of the last entry read, and of the one that founded the senate.
    pub entries: u64,
    pub generation: u64,
    pub(super) charter: Option<Arc<Charter>>,
    cards: Vec<Card>,
    pub(super) owners: Arc<Owners>,
    /// By row, unless the parts have them all.
    rows: Arc<Vec<Option<HostId>>>,
}

impl Register {
    pub fn new(authority: Option<String>, keys: Arc<dyn Keys>) -> Self {
        let (entries, generation, charter, cards, owners, rows) = Default::default();
        Self { authority, keys, entries, generation, charter, cards, owners, rows }
    }

    pub fn authority(&self) -> Option<&str> {
        self.authority.as_deref()
    }

    pub fn lease(&self) -> Option<Duration> {
        Some(self.charter.as_ref()?.lease)
    }

    pub fn cards(&self) -> &[Card] {
        &self.cards
    }

    pub fn card(&self, host: HostId) -> Option<&Card> {
        self.cards.get(host.0 as usize)
    }

    pub fn find(&self, name: &str) -> Option<&Card> {
        self.cards.iter().find(|card| *card.name == *name)
    }

    /// Whether that life of the host is its latest, and has not left.
    pub(super) fn is_current(&self, host: HostId, incarnation: Incarnation) -> bool {
        self.card(host).is_some_and(|card| card.incarnation == incarnation && !card.has_left)
    }

    /// The parts that have yet to join for the first time, counting from 1.
    pub fn missing_parts(&self) -> impl Iterator<Item = usize> {
        (1..).zip(&self.owners.parts).filter(|(_, host)| host.is_none()).map(|(part, _)| part)
    }

    /// The clerk is nobody's for long, so it has no host here.
    pub(super) fn host_of(&self, member: Address) -> Option<HostId> {
        let parts = &self.owners.parts;
        match member {
            Address::Tenant(id) => self.owners.host_of(id),
            Address::Node(row) if parts.is_empty() => *self.rows.get(row.index())?,
            Address::Node(row) => parts[row.index() % parts.len()],
            Address::Clerk | Address::User => None,
        }
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = Address> + use<> {
        let rows = self.charter.as_ref().map_or(0, |charter| charter.infrastructure.rows);
        (0..rows).map(|row| Address::Node(NodeId(row)))
    }

    /// The number of the founding entry, if this entry is genuine. Nothing before that matters.
    pub fn generation_of(&self, stored: (u64, &str, &[u8])) -> Option<u64> {
        Some(Entry::read(stored, self.authority(), &*self.keys)?.generation.min(stored.0))
    }

    /// Takes the next entry: its number, the host that the server got it from, and its bytes. One that is not
    /// genuine, or breaks a rule, has no effect.
    pub fn read(&mut self, stored: (u64, &str, &[u8])) {
        self.entries = stored.0;
        if let Some(entry) = Entry::read(stored, self.authority(), &*self.keys) {
            let mut next = self.clone();
            match next.apply(entry) {
                Ok(()) => *self = next,
                Err(why) => {
                    tracing::warn!(entry = stored.0, why, "an entry of the register is void")
                }
            }
        }
    }

    /// An error may leave it half changed.
    pub(super) fn apply(&mut self, entry: Entry) -> Result<(), String> {
        let is_guest = entry.licence.as_ref().is_some_and(|licence| licence.is_guest);
        if let Deed::Found(charter, _) = &entry.deed {
            let (split, rows) = (charter.split, charter.infrastructure.rows as usize);
            if is_guest {
                return Err("none of its hosts is running, and a guest cannot start it".into());
            } else if split.parts > MAX_PARTS
                || rows > MAX_NODES + MAX_LINKS
                || split.founders > split.tenants
            {
                return Err("its charter is beyond the limits".into());
            }
            let parts = vec![None; split.parts as usize];
            self.owners = Arc::new(Owners { split, parts, blocks: Vec::new() });
            self.rows = Arc::new(vec![None; if split.parts == 0 { rows } else { 0 }]);
            (self.generation, self.charter, self.cards) =
                (entry.number, Some(Arc::new(*charter.clone())), Vec::new());
        }
        if self.charter.is_none() || entry.generation != self.generation {
            return Err("it has been started anew".into());
        }
        let known = self.find(&entry.host).map(|card| card.id);
        let own = known.map(|id| &mut self.cards[id.0 as usize]);
        match (&entry.deed, own.filter(|card| card.nonce == entry.nonce && *card.key == entry.key))
        {
            (Deed::Found(_, claim) | Deed::Join(claim), _) => {
                let id = known.unwrap_or(HostId(self.cards.len() as u32));
                let ids = Arc::make_mut(&mut self.owners).grant(id, claim.ids).ok_or(NO_IDS)?;
                let card = Card {
                    id,
                    name: entry.host.as_str().into(),
                    nonce: entry.nonce,
                    has_left: false,
                    publishes: claim.publishes,
                    part: claim.part,
                    is_guest,
                    incarnation: Incarnation(entry.number),
                    key: entry.key.as_str().into(),
                    is_restart: self.grant(id, claim, is_guest)?,
                    first_id: TenantId(ids.start),
                    ids,
                };
                match known {
                    Some(id) => self.cards[id.0 as usize] = card,
                    None => self.cards.push(card),
                }
            }
            (Deed::Ids(count), Some(card)) => {
                card.ids = Arc::make_mut(&mut self.owners).grant(card.id, *count).ok_or(NO_IDS)?
            }
            (Deed::Leave, Some(card)) => card.has_left = true,
            (_, None) => return Err("another process has taken this host's name".into()),
        }
        Ok(())
    }

    /// A part or a node stays with its host's name until that host leaves. It gives `Card::is_restart`.
    fn grant(&mut self, host: HostId, claim: &Claim, is_guest: bool) -> Result<bool, String> {
        let Owners { parts, .. } = Arc::make_mut(&mut self.owners);
        let rows = Arc::make_mut(&mut self.rows);
        let rival = |slot: &Option<HostId>| {
            slot.map(|other| &self.cards[other.0 as usize])
                .filter(|card| card.id != host && !card.has_left)
        };
        if let Some(held) = parts.iter().position(|slot| *slot == Some(host))
            && claim.part != Some(held as u32)
        {
            return Err(format!("this host's name belongs to part {}/{}", held + 1, parts.len()));
        }
        rows.iter_mut().for_each(|slot| _ = slot.take_if(|other| *other == host));
        for range in &claim.rows {
            let slots = rows.get_mut(range.start as usize..range.end as usize);
            let slots = slots.ok_or("its parts host all of its nodes")?;
            if let Some(card) = slots.iter().find_map(rival) {
                return Err(format!("one of these nodes belongs to the host {:?}", card.name));
            }
            slots.fill(Some(host));
        }
        let (Some(part), count) = (claim.part, parts.len()) else { return Ok(true) };
        let slot = parts.get_mut(part as usize).ok_or("it has no such part")?;
        match rival(slot) {
            _ if is_guest => Err("a guest cannot serve a part".into()),
            Some(card) => {
                Err(format!("part {}/{count} belongs to the host {:?}", part + 1, card.name))
            }
            None => Ok(slot.replace(host).is_some()),
        }
    }
}

const NO_IDS: &str = "it has given out all 2^32 tenant ids, and must be started anew";
