//! A parcel that a host is fetching, and the letters that wait for it.

use std::sync::Arc;

use super::{
    letter::{Letter, Parcel},
    shelf::{Shelf, Shelved, Slice},
};
use crate::{
    model::Digest,
    protocol::message::{HostId, Tick},
};

/// So many slices are asked for at a time.
const WINDOW: usize = 4;

#[derive(Default)]
pub(super) struct Fetch {
    /// Since the last piece came.
    pub(super) age: Tick,
    pub(super) letters: Vec<(HostId, Letter)>,
    head: Option<(Parcel, Option<Arc<Vec<u8>>>)>,
    slices: Vec<(Digest, Option<Arc<Slice>>)>,
    /// How many of those it has had, or has asked for.
    asked: usize,
}

impl Fetch {
    pub(super) fn take_head(
        &mut self,
        head: (Parcel, Option<Arc<Vec<u8>>>),
        slices: Vec<Digest>,
        shelf: &Shelf,
    ) {
        if self.head.is_none() {
            self.slices =
                slices.into_iter().map(|digest| (digest, shelf.find_slice(digest))).collect();
            (self.head, self.age) = (Some(head), 0);
        }
    }

    /// False if it is not one of its own.
    pub(super) fn take_slice(&mut self, digest: Digest, slice: &Arc<Slice>) -> bool {
        let Some((_, place)) = self.slices.iter_mut().find(|(wanted, _)| *wanted == digest) else {
            return false;
        };
        (*place, self.age) = (Some(slice.clone()), 0);
        true
    }

    /// The slices to ask for now.
    pub(super) fn wants(&mut self) -> Vec<Digest> {
        let (asked, rest) = self.slices.split_at(self.asked);
        let room = WINDOW - asked.iter().filter(|(_, slice)| slice.is_none()).count();
        let missing = rest.iter().inspect(|_| self.asked += 1).filter(|(_, slice)| slice.is_none());
        missing.take(room).map(|(digest, _)| *digest).collect()
    }

    pub(super) fn finish(&mut self, digest: Digest) -> Option<Shelved> {
        let slices = self
            .slices
            .iter()
            .map(|(digest, slice)| Some((*digest, slice.clone()?)))
            .collect::<Option<_>>()?;
        self.head.take().map(|(head, bytes)| Shelved::assemble(digest, head, slices, bytes))
    }
}
