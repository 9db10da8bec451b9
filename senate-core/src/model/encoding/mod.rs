//! Values as bytes, in the one format that messages and digests share.
//!
//! Numbers are little-endian and have a fixed width. A list, map or string starts with its length
//! in eight bytes, an enum with its variant in four, and an option with one byte. Fields follow
//! each other without names. A server's store holds digests of such bytes, so the format is fixed.

mod decoder;
mod digest;
mod encoder;
mod measured;

pub(crate) use digest::{Digest, digest};
#[cfg(feature = "nats")]
pub(crate) use encoder::Raw;
pub(crate) use encoder::{encode, encoded_size, serialize_with_size, to_bytes};
pub(crate) use measured::{Measured, fixed_size_items};

pub(crate) use decoder::decode_exactly;

/// The most bytes that one message may take.
pub(crate) const MAX_PAYLOAD: usize = 1 << 27;
