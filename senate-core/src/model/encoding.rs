//! Values as bytes: the only place that knows bincode. Integers have a fixed width, so the size of
//! a message is known without encoding it.

use std::io::{BufWriter, Write};

use bincode::{config, enc::write::SizeWriter};
use serde::{Deserialize, Serialize, Serializer};

use super::decoder::Decoder;

pub(crate) const MAX_PAYLOAD: usize = 1 << 27;
/// Caps a size that came off the wire, so that sums of sizes cannot overflow.
pub(crate) const MAX_SIZE: u64 = 1 << 48;

const CONFIG: config::Configuration<config::LittleEndian, config::Fixint> = config::legacy();

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Digest([u8; 16]);

impl Digest {
    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self::of(blake3::Hasher::new().update(bytes))
    }

    fn of(hasher: &blake3::Hasher) -> Self {
        let mut digest = Self([0; 16]);
        hasher.finalize_xof().fill(&mut digest.0);
        digest
    }
}

/// Bytes that are copied whole, and not one by one.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct Raw<'a>(pub(crate) &'a [u8]);

impl Serialize for Raw<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

pub(crate) fn to_bytes(value: impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes);
    bytes
}

pub(crate) fn encode(value: impl Serialize, to: &mut impl Write) {
    bincode::serde::encode_into_std_write(value, to, CONFIG).expect("messages encode into memory");
}

pub(crate) fn digest(head: impl Serialize, items: impl Iterator<Item: Serialize>) -> Digest {
    let mut hasher = BufWriter::with_capacity(1 << 14, blake3::Hasher::new());
    encode(head, &mut hasher);
    items.for_each(|item| encode(item, &mut hasher));
    hasher.flush().expect("hashing cannot fail");
    Digest::of(hasher.get_ref())
}

#[inline]
pub(crate) fn encoded_size(value: &impl Serialize) -> u64 {
    let mut counter = SizeWriter::default();
    bincode::serde::encode_into_writer(value, &mut counter, CONFIG).expect("counting cannot fail");
    counter.bytes_written as u64
}

/// `None` unless the bytes are exactly one value.
pub(crate) fn decode_exactly<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    let mut decoder = Decoder(bytes);
    T::deserialize(&mut decoder).ok().filter(|_| decoder.0.is_empty())
}
