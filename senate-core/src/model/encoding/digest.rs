//! Hashes of encoded values.

use serde::{Deserialize, Serialize};

use super::encoder::{encode, to_bytes};

/// BLAKE3 is fastest when it gets at least this many bytes at a time.
const HASH_CHUNK: usize = 1 << 14;

/// The first half of a BLAKE3 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Digest([u8; 16]);

impl Digest {
    #[cfg(any(feature = "nats", test))]
    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self::finish(blake3::Hasher::new().update(bytes))
    }

    fn finish(hasher: &blake3::Hasher) -> Self {
        let mut digest = Self([0; 16]);
        hasher.finalize_xof().fill(&mut digest.0);
        digest
    }
}

/// The digest of the bytes of `head` and then of each item. It never holds all those bytes at once.
pub(crate) fn digest(head: impl Serialize, items: impl Iterator<Item: Serialize>) -> Digest {
    let mut hasher = blake3::Hasher::new();
    let mut pending = to_bytes(head);
    for item in items {
        encode(item, &mut pending);
        if pending.len() >= HASH_CHUNK {
            hasher.update(&pending);
            pending.clear();
        }
    }
    Digest::finish(hasher.update(&pending))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_digest_taken_in_chunks_is_that_of_all_the_bytes() {
        let numbers = 0..10_000_u32;
        let mut bytes = vec![7];
        bytes.extend(numbers.clone().flat_map(u32::to_le_bytes));
        assert_eq!(digest(7_u8, numbers), Digest::of_bytes(&bytes));
    }
}
