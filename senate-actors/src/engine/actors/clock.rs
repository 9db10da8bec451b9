//! Time for a senate with faults or delays. It moves only while no message waits to be handled, so no load
//! on the machine can make a healthy member look silent.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use super::{actor::Envelope, common::Common};
use crate::engine::threads::spawn;

/// The time between steps while the senate is settled, and only renews its leases.
const PAUSE_AT_REST: Duration = Duration::from_millis(200);

pub(super) fn start(common: &Arc<Common>) {
    let for_clock = common.clone();
    match spawn("senate-clock", move || run(&for_clock)) {
        Ok(thread) => *common.clock.lock() = Some(thread),
        Err(why) => common.status.fail_with(why),
    }
}

fn run(common: &Common) {
    let status = &common.status;
    while !status.is_stopping() {
        let pause = common.network.lock().pause();
        status.pause(pause, PAUSE_AT_REST);
        common.in_flight.wait_until_drained_or(|| status.is_stopping());
        let (arrivals, is_tick) = common.network.lock().advance();
        for (to, packet) in arrivals {
            common.directory.send(to, Envelope::new(packet, Some(common.in_flight.token())));
        }
        if is_tick && common.has_faults.load(Relaxed) {
            common.tick_all();
        }
    }
}
