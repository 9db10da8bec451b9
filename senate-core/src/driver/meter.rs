//! What each member of a simulation sends, and is sent.

use super::router::{Hop, Packet, Transport};
use crate::{
    model::{IdMap, TenantId},
    protocol::message::{Address, Busiest, Counts, Traffic},
};

pub(super) struct Meter {
    tenants: IdMap<Busiest>,
    nodes: Vec<Busiest>,
    clerk: Busiest,
    /// The highest of each figure, over all members so far.
    pub(super) most: Busiest,
}

impl Meter {
    pub(super) fn new(founders: usize) -> Self {
        Self {
            tenants: std::iter::repeat_n(Busiest::default(), founders).collect(),
            nodes: Vec::new(),
            clerk: Busiest::default(),
            most: Busiest::default(),
        }
    }

    pub(super) fn admit(&mut self, tenant: TenantId) {
        self.tenants.insert(tenant, Busiest::default());
    }

    fn totals_of(&mut self, member: Address) -> Option<&mut Busiest> {
        match member {
            Address::Tenant(id) => self.tenants.get_mut(id),
            Address::Node(id) => {
                if self.nodes.len() <= id.index() {
                    self.nodes.resize(id.index() + 1, Busiest::default());
                }
                Some(&mut self.nodes[id.index()])
            }
            Address::Clerk => Some(&mut self.clerk),
            Address::User => None,
        }
    }

    fn count(&mut self, hop: Hop) {
        let mut most = self.most;
        if let Some(sender) = self.totals_of(hop.from) {
            add_message(&mut sender.sent, hop.bytes, &mut most.sent);
        }
        if let Some(receiver) = self.totals_of(hop.to) {
            add_message(&mut receiver.received, hop.bytes, &mut most.received);
        }
        self.most = most;
    }
}

fn add_message(total: &mut Traffic, bytes: u64, most: &mut Traffic) {
    total.messages += 1;
    total.bytes = total.bytes.saturating_add(bytes);
    most.messages = most.messages.max(total.messages);
    most.bytes = most.bytes.max(total.bytes);
}

/// A transport that meters each packet before it passes it on.
pub(super) struct Metered<'a> {
    pub(super) meter: &'a mut Meter,
    pub(super) inner: &'a mut dyn Transport,
}

impl Transport for Metered<'_> {
    fn carry(&mut self, hop: Hop, packet: Packet, counts: &mut Counts) {
        if hop.from != hop.to {
            self.meter.count(hop);
        }
        self.inner.carry(hop, packet, counts);
    }

    fn disconnect(&mut self, tenant: TenantId) {
        self.meter.tenants.remove(tenant);
        self.inner.disconnect(tenant);
    }
}
