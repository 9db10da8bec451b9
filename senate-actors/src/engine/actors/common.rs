//! What all threads of one senate share. None of it is protocol state.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::JoinHandle,
};

use parking_lot::Mutex;
use senate_core::internal::{Address, Loss, Message, Network, Packet, Setup};

use super::{
    actor::Envelope,
    border::Border,
    directory::Directory,
    in_flight::InFlight,
    worker::{WorkerHandle, WorkerJob},
};
use crate::engine::status::Status;

pub(super) struct Common {
    pub(super) setup: Arc<Setup>,
    pub(super) status: Arc<Status>,
    pub(super) directory: Directory,
    pub(super) workers: Vec<WorkerHandle>,
    /// Seals the frames, if there is a wire.
    pub(super) secret: [u8; 32],
    /// Whether any fault has been injected. Until then no member ticks.
    pub(super) has_faults: AtomicBool,
    /// Whether messages are delayed. With neither faults nor delays they skip `network`, and no clock runs.
    pub(super) has_delays: bool,
    pub(super) network: Mutex<Network>,
    pub(super) in_flight: Arc<InFlight>,
    pub(super) clock: Mutex<Option<JoinHandle<()>>>,
    /// Set once the threads have started, or have failed to.
    pub(super) has_started: OnceLock<bool>,
    /// Set if this process is one of several hosts.
    pub(super) border: Option<Border>,
    /// Whether that host is leaving, so that its last messages should not wait.
    pub(super) is_leaving: AtomicBool,
}

impl Common {
    pub(super) fn loss(&self) -> Loss {
        if self.border.is_some() {
            Loss::BetweenHosts
        } else if self.has_faults.load(Relaxed) {
            Loss::Anywhere
        } else {
            Loss::Nowhere
        }
    }

    /// Sends a message of the user's, which is never lost or delayed.
    pub(super) fn tell(&self, to: Address, message: Message) {
        self.directory.send(to, Envelope::new(Packet::Plain(Address::User, message), None));
    }

    pub(super) fn tick_all(&self) {
        self.directory.send_to_all(&|| Envelope::tick(self.in_flight.token()));
    }

    pub(super) fn stop_workers(&self) {
        for worker in &self.workers {
            worker.send(WorkerJob::Stop);
        }
    }
}
