//! Cuts an envelope into fragments that the server accepts, and joins them again.

/// A fragment starts with its offset and the length of its envelope, in eight bytes each.
const HEADER: usize = 16;

/// No fragment is longer than `largest`, as long as that leaves room for one byte.
pub(super) fn split(envelope: &[u8], largest: usize) -> impl Iterator<Item = Vec<u8>> {
    let size = largest.saturating_sub(HEADER).max(1);
    let length = (envelope.len() as u64).to_le_bytes();
    envelope.chunks(size).enumerate().map(move |(index, chunk)| {
        let offset = ((index * size) as u64).to_le_bytes();
        [&offset, &length, chunk].concat()
    })
}

/// What has come so far of one sender's next envelope.
#[derive(Default)]
pub(super) struct Reassembly {
    bytes: Vec<u8>,
}

impl Reassembly {
    /// Returns the envelope if this fragment completes it. After a gap, the whole envelope is dropped.
    /// It reserves no memory on the sender's word.
    pub(super) fn add(&mut self, fragment: &[u8]) -> Option<Vec<u8>> {
        let (offset, rest) = fragment.split_first_chunk()?;
        let (length, chunk) = rest.split_first_chunk()?;
        let offset = u64::from_le_bytes(*offset);
        if offset != self.bytes.len() as u64 {
            self.bytes = Vec::new();
            if offset != 0 {
                return None;
            }
        }
        self.bytes.extend_from_slice(chunk);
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
