//! What the tasks of the network thread share.

use std::sync::mpsc::Sender;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};

use super::gateway_thread::GatewayInput;
use crate::cluster::{Connection, NatsTraffic};

/// How much of the store the gateway has been told.
#[derive(Clone, Copy, Default)]
pub(super) struct StorePosition {
    pub(super) entries: u64,
    pub(super) epoch: u64,
}

pub(super) struct NetworkState {
    pub(super) connection: Connection,
    to_gateway: Sender<GatewayInput>,
    pub(super) position: watch::Sender<StorePosition>,
    /// Wakes the task that reads the store.
    pub(super) store_has_changed: Notify,
    pub(super) traffic: Mutex<NatsTraffic>,
}

impl NetworkState {
    pub(super) fn new(connection: Connection, to_gateway: Sender<GatewayInput>) -> Self {
        Self {
            connection,
            to_gateway,
            position: watch::Sender::default(),
            store_has_changed: Notify::new(),
            traffic: Mutex::default(),
        }
    }

    pub(super) fn tell_gateway(&self, input: GatewayInput) {
        // If the gateway thread has ended, this one is about to end too.
        let _ = self.to_gateway.send(input);
    }
}
