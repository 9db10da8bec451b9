//! SIGTERM and Ctrl-C, for commands that must tidy up first.

use std::sync::{
    Once,
    atomic::{AtomicBool, Ordering::Relaxed},
};

static IS_ASKED_TO_STOP: AtomicBool = AtomicBool::new(false);

/// From now on the first signal is only noted, and the second ends the process.
pub fn catch() {
    static HANDLER: Once = Once::new();
    let handler = || {
        if IS_ASKED_TO_STOP.swap(true, Relaxed) {
            std::process::exit(130);
        }
    };
    HANDLER.call_once(|| {
        // If no handler can be set, a signal ends the process as usual.
        let _ = ctrlc::set_handler(handler);
    });
}

pub fn is_asked_to_stop() -> bool {
    IS_ASKED_TO_STOP.load(Relaxed)
}
