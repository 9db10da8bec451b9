//! An attachment that a host is downloading, and the letters that wait for it.

use std::sync::Arc;

use super::{
    cache::{AttachmentCache, AttachmentHead, BallotSlice, CachedAttachment, copy_if_small},
    envelope::Letter,
};
use crate::{
    model::Digest,
    protocol::message::{HostId, Tick},
};

/// A host asks for at most this many slices at a time.
const WINDOW: usize = 4;

pub(super) struct Download {
    pub(super) digest: Digest,
    /// The ticks since the last piece came.
    pub(super) idle: Tick,
    /// Each with the host that sent it.
    pub(super) letters: Vec<(HostId, Letter)>,
    head: Option<AttachmentHead>,
    small_bytes: Option<Arc<[u8]>>,
    /// One place for each slice that the head names.
    slices: Vec<Option<Arc<BallotSlice>>>,
    /// Every slice before this position has come, or has been asked for.
    next_to_ask: usize,
}

impl Download {
    pub(super) fn new(digest: Digest) -> Self {
        Self {
            digest,
            idle: 0,
            letters: Vec::new(),
            head: None,
            small_bytes: None,
            slices: Vec::new(),
            next_to_ask: 0,
        }
    }

    pub(super) fn take_head(
        &mut self,
        head: AttachmentHead,
        bytes: &[u8],
        cache: &AttachmentCache,
    ) {
        if self.head.is_some() {
            return;
        }
        self.slices = head.slices.iter().map(|&slice| cache.find_slice(slice)).collect();
        self.head = Some(head);
        self.small_bytes = copy_if_small(bytes);
        self.idle = 0;
    }

    /// Returns false if the slice is no part of this attachment.
    pub(super) fn take_slice(&mut self, digest: Digest, slice: &Arc<BallotSlice>) -> bool {
        let Some(head) = &self.head else { return false };
        let Some(position) = head.slices.iter().position(|wanted| *wanted == digest) else {
            return false;
        };
        self.slices[position] = Some(slice.clone());
        self.idle = 0;
        true
    }

    /// The slices to ask for now.
    pub(super) fn next_requests(&mut self) -> Vec<Digest> {
        let mut requests = Vec::new();
        let Some(head) = &self.head else { return requests };
        let under_way =
            self.slices[..self.next_to_ask].iter().filter(|slice| slice.is_none()).count();
        while under_way + requests.len() < WINDOW && self.next_to_ask < self.slices.len() {
            if self.slices[self.next_to_ask].is_none() {
                requests.push(head.slices[self.next_to_ask]);
            }
            self.next_to_ask += 1;
        }
        requests
    }

    /// The attachment, once all its pieces have come.
    pub(super) fn finish(&mut self) -> Option<CachedAttachment> {
        if self.slices.iter().any(Option::is_none) {
            return None;
        }
        let head = self.head.take()?;
        let slices = self.slices.drain(..).flatten().collect();
        Some(CachedAttachment::from_pieces(self.digest, head, self.small_bytes.take(), slices))
    }
}
