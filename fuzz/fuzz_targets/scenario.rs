//! The reader never panics, and whatever it accepts can be written and read again.
#![no_main]

use senate_core::Scenario;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(scenario) = Scenario::parse(bytes) else { return };
    let mut written = Vec::new();
    scenario.write_json(&mut written).unwrap();
    Scenario::parse(written).unwrap();
});
