//! No bytes get past the tag, and no payload behind a right tag can crash the decoder.
#![no_main]

use senate_core::internal::Workbench;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| Workbench::fuzz_frame(bytes));
