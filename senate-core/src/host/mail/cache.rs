//! The attachments that a host has lately sent or received, by the digest of their bytes.
//!
//! An attachment travels as one *head*, and the ballots of a large round travel beside it in *slices*.
//! So no host holds all ballots as bytes, and none downloads those that it sent up itself.

use std::{
    mem::{Discriminant, discriminant},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use super::attachment::Attachment;
use crate::{
    election::{Ballot, OpenBallot, Row},
    model::{Digest, FastMap, SittingNo, encoded_size, to_bytes},
    protocol::{message::Address, sitting::Returns},
};

/// A head of up to this size goes with its letters. A larger one waits until the receiver asks.
const SMALL: usize = 1 << 16;
const ROWS_IN_A_SLICE: usize = 1024;

/// What a digest names.
#[derive(Serialize, Deserialize)]
pub(super) enum Piece {
    Head(AttachmentHead),
    Slice(Arc<BallotSlice>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct AttachmentHead {
    /// It lacks the ballots that are in the slices.
    pub(super) attachment: Attachment,
    pub(super) slices: Vec<Digest>,
}

/// The ballots of consecutive rows.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct BallotSlice {
    ballots: Vec<Ballot>,
    open_ballots: Vec<Arc<OpenBallot>>,
}

impl BallotSlice {
    pub(super) fn encode(self: &Arc<Self>) -> Vec<u8> {
        to_bytes(Piece::Slice(self.clone()))
    }

    /// The slices depend on the ballots alone, and not on the order in which those came.
    fn cut(returns: &Returns) -> Vec<Arc<Self>> {
        let lists = returns.lists();
        let mut slices = Vec::new();
        for (row, position) in sorted(lists.ballots.iter().map(|ballot| ballot.row).collect()) {
            Self::of_row(&mut slices, row).ballots.push(lists.ballots[position].clone());
        }
        for (row, position) in sorted(lists.open_ballots.iter().map(|open| open.row).collect()) {
            Self::of_row(&mut slices, row).open_ballots.push(lists.open_ballots[position].clone());
        }
        slices.into_iter().map(|(_, slice)| Arc::new(slice)).collect()
    }

    /// `slices` holds each slice with its number, in the order of those numbers.
    fn of_row(slices: &mut Vec<(usize, Self)>, row: Row) -> &mut Self {
        let number = row.index() / ROWS_IN_A_SLICE;
        let position = slices.partition_point(|(other, _)| *other < number);
        if slices.get(position).is_none_or(|(other, _)| *other != number) {
            slices.insert(position, (number, Self::default()));
        }
        &mut slices[position].1
    }
}

/// Each row with its position, in row order.
fn sorted(rows: Vec<Row>) -> Vec<(Row, usize)> {
    let mut pairs: Vec<_> = rows.into_iter().zip(0..).collect();
    pairs.sort_unstable();
    pairs
}

pub(super) struct CachedAttachment {
    pub(super) digest: Digest,
    pub(super) whole: Attachment,
    head: AttachmentHead,
    /// In the order of `head.slices`.
    slices: Vec<Arc<BallotSlice>>,
    /// The head's bytes, if they are few.
    small_bytes: Option<Arc<[u8]>>,
}

impl CachedAttachment {
    fn from_whole(whole: Attachment) -> Self {
        let mut attachment = whole.clone();
        let mut slices = Vec::new();
        if let Some(returns) = attachment.returns_mut()
            && encoded_size(returns) > SMALL as u64
        {
            slices = BallotSlice::cut(returns);
            *returns = Arc::new(returns.with_ballots(Vec::new(), Vec::new()));
        }
        let digests = slices.iter().map(|slice| Digest::of_bytes(&slice.encode())).collect();
        let head = AttachmentHead { attachment, slices: digests };
        let bytes = to_bytes(Piece::Head(head.clone()));
        let small_bytes = copy_if_small(&bytes);
        Self { digest: Digest::of_bytes(&bytes), whole, head, slices, small_bytes }
    }

    /// `slices` are those that the head names, in its order.
    pub(super) fn from_pieces(
        digest: Digest,
        head: AttachmentHead,
        small_bytes: Option<Arc<[u8]>>,
        slices: Vec<Arc<BallotSlice>>,
    ) -> Self {
        let mut whole = head.attachment.clone();
        if let Some(returns) = whole.returns_mut()
            && !slices.is_empty()
        {
            let mut ballots = Vec::new();
            let mut open_ballots = Vec::new();
            for slice in &slices {
                ballots.extend_from_slice(&slice.ballots);
                open_ballots.extend_from_slice(&slice.open_ballots);
            }
            *returns = Arc::new(returns.with_ballots(ballots, open_ballots));
        }
        Self { digest, whole, head, slices, small_bytes }
    }

    pub(super) fn is_small(&self) -> bool {
        self.small_bytes.is_some()
    }

    pub(super) fn head_bytes(&self) -> Arc<[u8]> {
        match &self.small_bytes {
            Some(bytes) => bytes.clone(),
            None => to_bytes(Piece::Head(self.head.clone())).into(),
        }
    }
}

pub(super) fn copy_if_small(bytes: &[u8]) -> Option<Arc<[u8]>> {
    (bytes.len() <= SMALL).then(|| bytes.into())
}

/// An attachment's kind, and its committee.
type Slot = (Discriminant<Attachment>, Option<Address>);

/// The last attachment of each kind in each committee. A committee does one thing at a time, and so does
/// the clerk, so no earlier one is needed.
#[derive(Default)]
pub(super) struct AttachmentCache {
    slots: FastMap<Slot, Arc<CachedAttachment>>,
    /// With how many slots hold it, since rounds of two committees may have the same bytes.
    by_digest: FastMap<Digest, (Arc<CachedAttachment>, usize)>,
}

fn slot_of(attachment: &Attachment, member: Address) -> Slot {
    (discriminant(attachment), attachment.committee(member))
}

impl AttachmentCache {
    /// Takes what a member of this host sends. It encodes the attachment only if it is new.
    pub(super) fn add(&mut self, attachment: Attachment, sender: Address) -> Arc<CachedAttachment> {
        if let Some(known) = self.slots.get(&slot_of(&attachment, sender))
            && known.whole.is_same(&attachment)
        {
            return known.clone();
        }
        let cached = Arc::new(CachedAttachment::from_whole(attachment));
        self.keep(cached.clone(), sender);
        cached
    }

    /// `member` is the one on this host that sends or gets it.
    pub(super) fn keep(&mut self, new: Arc<CachedAttachment>, member: Address) {
        self.by_digest.entry(new.digest).or_insert_with(|| (new.clone(), 0)).1 += 1;
        if let Some(old) = self.slots.insert(slot_of(&new.whole, member), new) {
            self.let_go_of(old.digest);
        }
    }

    fn let_go_of(&mut self, digest: Digest) {
        let Some((_, holders)) = self.by_digest.get_mut(&digest) else { return };
        *holders -= 1;
        if *holders == 0 {
            self.by_digest.remove(&digest);
        }
    }

    pub(super) fn forget_sittings_before(&mut self, sitting: SittingNo) {
        let is_over =
            |cached: &CachedAttachment| cached.whole.sitting().is_some_and(|own| own < sitting);
        self.slots.retain(|_, cached| !is_over(cached));
        self.by_digest.retain(|_, (cached, _)| !is_over(cached));
    }

    pub(super) fn find(&self, digest: Digest) -> Option<Arc<CachedAttachment>> {
        Some(self.by_digest.get(&digest)?.0.clone())
    }

    pub(super) fn find_slice(&self, digest: Digest) -> Option<Arc<BallotSlice>> {
        for cached in self.slots.values() {
            if let Some(position) = cached.head.slices.iter().position(|slice| *slice == digest) {
                return Some(cached.slices[position].clone());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{election::BallotBody, model::TenantId};

    fn returns(rows: impl Iterator<Item = u32>) -> Arc<Returns> {
        let mut returns = Returns::default();
        for row in rows {
            let ballot = Arc::new(BallotBody::withdrawal(TenantId(row), Row(row), 1, 0));
            returns.lists_mut().ballots.push(ballot);
        }
        returns.into()
    }

    #[test]
    fn a_host_has_the_slices_of_the_whole_round_that_it_sent_up() {
        let mut cache = AttachmentCache::default();
        cache.add(
            Attachment::Up(SittingNo(1), 0, returns((2_000..5_120).rev())),
            Address::Tenant(TenantId(2_000)),
        );
        let round =
            CachedAttachment::from_whole(Attachment::Down(SittingNo(1), 1, returns(0..5_120)));
        let is_cached: Vec<_> =
            round.head.slices.iter().map(|&slice| cache.find_slice(slice).is_some()).collect();
        assert_eq!(is_cached, [false, false, true, true, true]);
    }

    #[test]
    fn each_committee_has_its_last_round_kept_until_a_later_sitting() {
        let mut cache = AttachmentCache::default();
        let mut send = |member: u32, round, rows| {
            let up = Attachment::Up(SittingNo(1), round, returns(rows));
            cache.add(up, Address::Tenant(TenantId(member))).digest
        };
        let digests = [send(0, 0, 0..1), send(1, 0, 0..2), send(2, 0, 0..2), send(0, 1, 0..1)];
        let replacement = send(1, 1, 0..3);
        assert_eq!(digests.map(|digest| cache.find(digest).is_some()), [false, true, true, true]);
        cache.forget_sittings_before(SittingNo(1));
        assert!(cache.find(replacement).is_some());
        cache.forget_sittings_before(SittingNo(2));
        assert!(cache.slots.is_empty() && cache.by_digest.is_empty());
    }
}
