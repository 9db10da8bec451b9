//! No bytes get past the tag, and no payload behind a right tag can crash the decoder.
#![no_main]

use senate_core::internal::{Address, Codec};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (codec, clerk) = (Codec::new(b"fuzz"), Address::Clerk);
    assert!(codec.open(clerk, bytes.to_vec().into()).is_err());
    if let Ok((_, message)) = codec.open(clerk, codec.seal_bytes(clerk, clerk, bytes)) {
        assert!(codec.open(clerk, codec.seal(clerk, clerk, &message)).is_ok());
    }
});
