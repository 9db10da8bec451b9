//! Cuts an envelope into fragments that the server accepts, and joins them again.
//!
//! Each fragment is compressed, since most of an envelope is letters that differ in a few bytes.

use lz4_flex::block::{compress, decompress};

/// A fragment starts with its offset, the length of its envelope and its own length before it was
/// compressed, in eight bytes each. One that would not shrink is left as it is.
const HEADER: usize = 24;
/// The most bytes of an envelope that one fragment holds.
const LONGEST_CHUNK: usize = 1 << 20;

/// No fragment is longer than `largest`, as long as that leaves room for one byte.
pub(super) fn split(envelope: &[u8], largest: usize) -> impl Iterator<Item = Vec<u8>> {
    let size = largest.saturating_sub(HEADER).clamp(1, LONGEST_CHUNK);
    let length = (envelope.len() as u64).to_le_bytes();
    envelope.chunks(size).enumerate().map(move |(index, chunk)| {
        let offset = ((index * size) as u64).to_le_bytes();
        let plain_length = (chunk.len() as u64).to_le_bytes();
        let compressed = compress(chunk);
        let body = if compressed.len() < chunk.len() { &compressed } else { chunk };
        [&offset, &length, &plain_length, body].concat()
    })
}

fn plain_chunk(body: &[u8], plain_length: u64) -> Option<Vec<u8>> {
    if plain_length > LONGEST_CHUNK as u64 {
        return None;
    }
    if plain_length == body.len() as u64 {
        return Some(body.to_vec());
    }
    decompress(body, plain_length as usize).ok()
}

/// What has come so far of one sender's next envelope.
#[derive(Default)]
pub(super) struct Reassembly {
    bytes: Vec<u8>,
}

impl Reassembly {
    /// Returns the envelope if this fragment completes it. After a gap, the whole envelope is dropped.
    /// It reserves no more than one chunk on the sender's word.
    pub(super) fn add(&mut self, fragment: &[u8]) -> Option<Vec<u8>> {
        let (offset, rest) = fragment.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let (plain_length, body) = rest.split_first_chunk()?;
        let offset = u64::from_le_bytes(*offset);
        if offset != self.bytes.len() as u64 {
            self.bytes = Vec::new();
            if offset != 0 {
                return None;
            }
        }
        self.bytes.append(&mut plain_chunk(body, u64::from_le_bytes(*plain_length))?);
        if self.bytes.len() as u64 != u64::from_le_bytes(*length) {
            return None;
        }
        Some(std::mem::take(&mut self.bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeats_are_compressed_and_a_false_length_is_refused() {
        let envelope = b"a letter, ".repeat(1_000);
        let mut fragment = split(&envelope, usize::MAX).next().unwrap();
        assert!(fragment.len() < envelope.len() / 10);
        assert_eq!(Reassembly::default().add(&fragment), Some(envelope));
        for false_length in [5, 9_999, u64::MAX] {
            fragment[16..HEADER].copy_from_slice(&false_length.to_le_bytes());
            assert_eq!(Reassembly::default().add(&fragment), None);
        }
    }

    #[test]
    fn an_envelope_that_lacks_a_fragment_is_dropped_and_the_next_arrives() {
        let envelopes: Vec<Vec<u8>> =
            (1..4).map(|factor| (0..100).map(|byte| factor * (byte % 50)).collect()).collect();
        let fragments: Vec<_> =
            envelopes.iter().flat_map(|envelope| split(envelope, HEADER + 30)).collect();
        assert_eq!(fragments.len(), 12);
        for lost in 0..fragments.len() {
            let mut reassembly = Reassembly::default();
            let mut arrived = Vec::new();
            for (index, fragment) in fragments.iter().enumerate() {
                if index != lost {
                    arrived.extend(reassembly.add(fragment));
                }
            }
            let mut expected = envelopes.clone();
            expected.remove(lost / 4);
            assert_eq!(arrived, expected);
        }
    }
}
