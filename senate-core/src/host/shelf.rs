//! The parcels that a host has lately sent or received, by the digest of their bytes.
//!
//! The ballots of a large round travel in slices. So no host holds them all as bytes, and none fetches those
//! that it sent up itself.

use std::{
    collections::{BTreeMap, HashMap},
    mem::{Discriminant, discriminant},
    sync::Arc,
};

use serde::{Deserialize, Serialize};

use super::letter::Parcel;
use crate::{
    election::{Ballot, OpenBallot},
    model::{Digest, digest, encoded_size, to_bytes},
    protocol::sitting::Returns,
};

/// A parcel of up to this size goes with its letters. A larger one waits until the receiver asks.
const SMALL: u64 = 1 << 16;
const ROWS_IN_A_SLICE: usize = 1024;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Slice(Vec<Ballot>, Vec<Arc<OpenBallot>>);

/// What a digest names.
#[derive(Serialize, Deserialize)]
pub(super) enum Piece {
    /// Without the ballots that are in these slices.
    Parcel(Parcel, Vec<Digest>),
    Slice(Arc<Slice>),
}

pub(super) struct Shelved {
    pub(super) digest: Digest,
    pub(super) parcel: Parcel,
    head: Piece,
    slices: BTreeMap<Digest, Arc<Slice>>,
    /// The bytes of a small one.
    pub(super) small: Option<Arc<Vec<u8>>>,
}

impl Parcel {
    fn map_returns(&self, change: impl FnOnce(&Returns) -> Returns) -> Self {
        match self {
            Self::Down(returns) => Self::Down(change(returns).into()),
            Self::Up(sitting, round, returns) => Self::Up(*sitting, *round, change(returns).into()),
            other => other.clone(),
        }
    }
}

/// They depend on the ballots alone, and not on the order in which those came.
fn slices_of(returns: &Returns) -> impl Iterator<Item = Slice> + use<> {
    let mut slices = BTreeMap::<_, Slice>::new();
    for ballot in &returns.lists().ballots {
        slices.entry(ballot.row.index() / ROWS_IN_A_SLICE).or_default().0.push(ballot.clone());
    }
    for open in &returns.lists().open_ballots {
        slices.entry(open.row.index() / ROWS_IN_A_SLICE).or_default().1.push(open.clone());
    }
    slices.into_values().map(|mut slice| {
        slice.0.sort_by_cached_key(|it| it.row);
        slice.1.sort_by_cached_key(|it| it.row);
        slice
    })
}

impl Shelved {
    fn new(parcel: Parcel) -> Self {
        let (mut slices, mut without_ballots) = (Vec::new(), parcel.clone());
        if let Parcel::Down(returns) | Parcel::Up(.., returns) = &parcel
            && returns.size() > SMALL
        {
            slices.extend(
                slices_of(returns)
                    .map(Arc::new)
                    .map(|it| (digest_of(&Piece::Slice(it.clone())), it)),
            );
            without_ballots = parcel.map_returns(|it| it.with_ballots(Vec::new(), Vec::new()));
        }
        let head =
            Piece::Parcel(without_ballots, slices.iter().map(|(digest, _)| *digest).collect());
        let small = (encoded_size(&head) <= SMALL).then(|| Arc::new(to_bytes(&head)));
        let digest =
            small.as_ref().map_or_else(|| digest_of(&head), |bytes| Digest::of_bytes(bytes));
        Self { digest, parcel, head, slices: slices.into_iter().collect(), small }
    }

    /// `slices` are those that the head names, in its order.
    pub(super) fn assemble(
        digest: Digest,
        head: Parcel,
        slices: Vec<(Digest, Arc<Slice>)>,
        bytes: Option<Arc<Vec<u8>>>,
    ) -> Self {
        let all = || slices.iter().map(|(_, slice)| slice);
        let fill = |returns: &Returns| {
            returns.with_ballots(
                all().flat_map(|it| &it.0).cloned().collect(),
                all().flat_map(|it| &it.1).cloned().collect(),
            )
        };
        let parcel = if slices.is_empty() { head.clone() } else { head.map_returns(fill) };
        let head = Piece::Parcel(head, slices.iter().map(|(digest, _)| *digest).collect());
        Self { digest, parcel, head, slices: slices.into_iter().collect(), small: bytes }
    }

    pub(super) fn head_bytes(&self) -> Arc<Vec<u8>> {
        self.small.clone().unwrap_or_else(|| Arc::new(to_bytes(&self.head)))
    }
}

/// The same as that of its bytes.
fn digest_of(piece: &Piece) -> Digest {
    digest(piece, std::iter::empty::<()>())
}

pub(super) fn copy_if_small(bytes: &[u8]) -> Option<Arc<Vec<u8>>> {
    (bytes.len() as u64 <= SMALL).then(|| Arc::new(bytes.into()))
}

/// The last parcel of each kind. The clerk does one thing at a time, so no earlier one is needed.
#[derive(Default)]
pub(super) struct Shelf(HashMap<Discriminant<Parcel>, Arc<Shelved>>);

impl Shelf {
    pub(super) fn put(&mut self, parcel: Parcel) -> Arc<Shelved> {
        let known = self.0.get(&discriminant(&parcel)).filter(|shelved| shelved.parcel.is(&parcel));
        let shelved = known.cloned().unwrap_or_else(|| Arc::new(Shelved::new(parcel)));
        self.keep(shelved.clone());
        shelved
    }

    pub(super) fn keep(&mut self, shelved: Arc<Shelved>) {
        self.0.insert(discriminant(&shelved.parcel), shelved);
    }

    pub(super) fn find(&self, digest: Digest) -> Option<&Arc<Shelved>> {
        self.0.values().find(|shelved| shelved.digest == digest)
    }

    pub(super) fn find_slice(&self, digest: Digest) -> Option<Arc<Slice>> {
        self.0.values().find_map(|shelved| shelved.slices.get(&digest).cloned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        election::{BallotBody, Row},
        model::{SittingNo, TenantId},
    };

    fn returns(rows: impl Iterator<Item = u32>) -> Arc<Returns> {
        let mut returns = Returns::default();
        for row in rows {
            returns.lists_mut().ballots.push(Arc::new(BallotBody::withdrawal(
                TenantId(row),
                Row(row),
                1,
                0,
            )));
        }
        returns.into()
    }

    #[test]
    fn a_host_has_the_slices_of_the_whole_round_that_it_sent_up() {
        let mut shelf = Shelf::default();
        shelf.put(Parcel::Up(SittingNo(1), 0, returns((2_000..5_120).rev())));
        let Piece::Parcel(_, slices) = Shelved::new(Parcel::Down(returns(0..5_120))).head else {
            panic!()
        };
        let has: Vec<_> = slices.iter().map(|&slice| shelf.find_slice(slice).is_some()).collect();
        assert_eq!(has, [false, false, true, true, true]);
    }
}
