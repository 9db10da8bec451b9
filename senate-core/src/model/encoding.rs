//! Values as bytes: the only place that knows bincode. Integers have a fixed width, so the size of
//! a message is known without encoding it.

use std::io::{BufWriter, Write};

use bincode::{config, enc::write::SizeWriter};
use serde::{Deserialize, Serialize};

use super::decoder::Decoder;

pub(crate) const MAX_PAYLOAD: usize = 1 << 27;
/// Caps a size that came off the wire, so that sums of sizes cannot overflow.
pub(crate) const MAX_SIZE: u64 = 1 << 48;

const CONFIG: config::Configuration<config::LittleEndian, config::Fixint> = config::legacy();

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Digest([u8; 16]);

pub(crate) fn encode(value: impl Serialize, to: &mut impl Write) {
    bincode::serde::encode_into_std_write(value, to, CONFIG).expect("messages encode into memory");
}

pub(crate) fn digest(head: impl Serialize, items: impl Iterator<Item: Serialize>) -> Digest {
    let mut hasher = BufWriter::with_capacity(1 << 14, blake3::Hasher::new());
    encode(head, &mut hasher);
    items.for_each(|item| encode(item, &mut hasher));
    let mut digest = Digest([0; 16]);
    hasher.flush().expect("hashing cannot fail");
    hasher.get_ref().finalize_xof().fill(&mut digest.0);
    digest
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
