//! Turns members' messages into batches for other hosts, and back.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Card, Head, Holder, Keys, Register,
    envelope::Batch,
    fetch::Fetch,
    letter::{Body, Letter, Parcel, Parcels},
    notary::Notary,
    shelf::{Piece, Shelf, Shelved, copy_if_small},
};
use crate::{
    model::{Catalog, Digest, Raw, decode_exactly, to_bytes},
    protocol::message::{Address, Counter, Counts, HostId, Message, Tick},
};

/// The host that sent it, from whom and to whom.
pub(super) type Arrival = (HostId, Address, Address, Message);

#[derive(Default)]
struct Outgoing {
    batch: Batch,
    pieces: BTreeMap<Digest, Arc<Vec<u8>>>,
}

pub(super) struct Post {
    pub(super) own: Card,
    pub(super) register: Register,
    keys: Arc<dyn Keys>,
    notary: Notary,
    shelf: Shelf,
    outgoing: BTreeMap<HostId, Outgoing>,
    fetches: BTreeMap<Digest, Fetch>,
    /// The last returns from each host. They have been delivered, so a repeat is not even fetched.
    last_up: BTreeMap<HostId, Digest>,
}

impl Post {
    pub(super) fn new(
        own: Card,
        register: Register,
        keys: Arc<dyn Keys>,
        catalog: Arc<Catalog>,
    ) -> Self {
        let (notary, mut shelf, outgoing, fetches, last_up): (_, Shelf, _, _, _) =
            Default::default();
        shelf.put(Parcel::Catalog(catalog));
        Self { own, register, keys, notary, shelf, outgoing, fetches, last_up }
    }

    pub(super) fn batch_for(&mut self, host: HostId) -> &mut Batch {
        &mut self.outgoing.entry(host).or_default().batch
    }

    pub(super) fn send(&mut self, host: HostId, from: Address, to: Address, message: Message) {
        let (body, parcels) = Body::split(message);
        let mut letter = Letter { from, to, body, parcels: Default::default() };
        for parcel in parcels {
            let shelved = self.shelf.put(parcel);
            letter.parcels.push(shelved.digest);
            if shelved.small.is_some() {
                self.enclose(host, &shelved);
            }
        }
        let batch = &mut self.outgoing.entry(host).or_default().batch;
        let signer = (self.own.id, &self.register, &*self.keys);
        self.notary.cover(letter.body.endorsements(), signer, &mut batch.seals);
        batch.letters.push(letter);
    }

    fn enclose(&mut self, host: HostId, shelved: &Shelved) {
        let Outgoing { batch, pieces } = self.outgoing.entry(host).or_default();
        pieces.entry(shelved.digest).or_insert_with(|| {
            let signer = (self.own.id, &self.register, &*self.keys);
            self.notary.cover(shelved.parcel.endorsements(), signer, &mut batch.seals);
            shelved.head_bytes()
        });
    }

    fn answer(&mut self, host: HostId, wanted: Digest) {
        if let Some(shelved) = self.shelf.find(wanted).cloned() {
            self.enclose(host, &shelved);
        } else if let Some(slice) = self.shelf.find_slice(wanted) {
            self.outgoing
                .entry(host)
                .or_default()
                .pieces
                .insert(wanted, to_bytes(Piece::Slice(slice)).into());
        }
    }

    /// Each with its receiver's name.
    pub(super) fn envelopes(&mut self, holder: Holder) -> Vec<(Arc<str>, Vec<u8>)> {
        let seal = |(host, Outgoing { batch, pieces }): (HostId, Outgoing)| {
            let to = self.register.card(host).filter(|card| !card.has_left)?;
            let pieces: Vec<_> = pieces.values().map(|bytes| Raw(bytes)).collect();
            let head = Head::new(&self.register, holder, &self.own, to);
            Some((to.name.clone(), head.seal(&batch, &pieces, &*self.keys)))
        };
        std::mem::take(&mut self.outgoing).into_iter().filter_map(seal).collect()
    }

    /// Gives the sender and its memos, and adds to `arrivals` the messages that are now complete.
    pub(super) fn receive(
        &mut self,
        envelope: &[u8],
        arrivals: &mut Vec<Arrival>,
        counts: &mut Counts,
    ) -> Result<(HostId, Batch), Counter> {
        let (host, mut batch, pieces) =
            Head::open(envelope, &self.register, &self.own, &*self.keys)?;
        batch.seals.drain(..).for_each(|seal| self.notary.take(seal, &self.register, &*self.keys));
        batch.wants.drain(..).for_each(|wanted| self.answer(host, wanted));
        let (mut whole, mut letters) = (BTreeMap::new(), Vec::new());
        for Raw(bytes) in pieces {
            let digest = Digest::of_bytes(bytes);
            if let Some(known) = self.shelf.find(digest) {
                whole.insert(digest, known.clone());
                continue;
            } else if self.last_up.get(&host) == Some(&digest) {
                continue;
            }
            for parcel in self.take_piece(digest, bytes)? {
                let Some(fetch) = self.fetches.get_mut(&parcel) else { continue };
                for wanted in fetch.wants() {
                    self.outgoing.entry(host).or_default().batch.wants.push(wanted);
                }
                if let Some(shelved) = fetch.finish(parcel) {
                    whole.insert(parcel, Arc::new(shelved));
                    letters
                        .extend(self.fetches.remove(&parcel).into_iter().flat_map(|it| it.letters));
                }
            }
        }
        letters.extend(batch.letters.drain(..).map(|letter| (host, letter)));
        for (host, letter) in letters {
            match self.complete(host, letter, &whole) {
                Ok(arrival) => arrivals.extend(arrival),
                Err(why) => counts.add(why, 1),
            }
        }
        // The shelf's place for returns is for this host's own.
        let others =
            whole.into_values().filter(|shelved| !matches!(shelved.parcel, Parcel::Up(..)));
        others.for_each(|shelved| self.shelf.keep(shelved));
        Ok((host, batch))
    }

    /// Gives the parcels that it is a piece of.
    fn take_piece(&mut self, digest: Digest, bytes: &[u8]) -> Result<Vec<Digest>, Counter> {
        match decode_exactly(bytes) {
            Some(Piece::Parcel(head, slices)) if self.notary.vouches_for(head.endorsements()) => {
                self.fetches.entry(digest).or_default().take_head(
                    (head, copy_if_small(bytes)),
                    slices,
                    &self.shelf,
                );
                Ok(vec![digest])
            }
            Some(Piece::Slice(slice)) => {
                let takers = self
                    .fetches
                    .iter_mut()
                    .filter_map(|(parcel, it)| it.take_slice(digest, &slice).then_some(*parcel));
                Ok(takers.collect())
            }
            _ => Err(Counter::Altered),
        }
    }

    fn complete(
        &mut self,
        host: HostId,
        letter: Letter,
        whole: &BTreeMap<Digest, Arc<Shelved>>,
    ) -> Result<Option<Arrival>, Counter> {
        let mut parcels = Parcels::new();
        for &digest in &letter.parcels {
            let is_up = matches!(letter.body, Body::Up);
            if is_up && self.last_up.get(&host) == Some(&digest) {
                return Ok(None);
            }
            let Some(shelved) = whole.get(&digest).or_else(|| self.shelf.find(digest)) else {
                if !self.fetches.contains_key(&digest) {
                    self.batch_for(host).wants.push(digest);
                }
                self.fetches.entry(digest).or_default().letters.push((host, letter));
                return Ok(None);
            };
            self.last_up.extend(is_up.then_some((host, digest)));
            parcels.push(shelved.parcel.clone());
        }
        let name = &self.register.card(host).ok_or(Counter::Stranger)?.name;
        let is_sealed = self.notary.vouches_for(letter.body.endorsements());
        let message =
            letter.body.join(parcels, name).filter(|_| is_sealed).ok_or(Counter::Altered)?;
        Ok(Some((host, letter.from, letter.to, message)))
    }

    /// Gives up a fetch that has stood still for `patience`. Its letters are sent again, and start another.
    pub(super) fn tick(&mut self, patience: Tick) {
        self.fetches.values_mut().for_each(|fetch| fetch.age += 1);
        self.fetches.retain(|_, fetch| fetch.age <= patience);
    }
}
