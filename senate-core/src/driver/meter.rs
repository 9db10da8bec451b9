//! What each member of a simulation sends, and is sent.

use crate::{
    model::{IdMap, TenantId},
    protocol::message::{Address, Busiest, Traffic},
};

pub(super) struct Meter {
    tenants: IdMap<Busiest>,
    nodes: Vec<Busiest>,
    clerk: Busiest,
    pub(super) most: Busiest,
}

impl Meter {
    pub(super) fn new(founders: usize) -> Self {
        let (nodes, clerk, most) = Default::default();
        Self {
            tenants: std::iter::repeat_n(Busiest::default(), founders).collect(),
            nodes,
            clerk,
            most,
        }
    }

    fn of(&mut self, member: Address) -> Option<&mut Busiest> {
        match member {
            Address::Tenant(id) => self.tenants.get_mut(id),
            Address::Node(id) => {
                self.nodes.resize(self.nodes.len().max(id.index() + 1), Busiest::default());
                self.nodes.get_mut(id.index())
            }
            Address::Clerk => Some(&mut self.clerk),
            Address::User => None,
        }
    }

    pub(super) fn count(&mut self, from: Address, to: Address, bytes: u64) {
        let add = |total: &mut Traffic| {
            *total =
                Traffic { messages: total.messages + 1, bytes: total.bytes.saturating_add(bytes) };
            *total
        };
        let raise = |most: &mut Traffic, total: Option<Traffic>| {
            let Traffic { messages, bytes } = total.unwrap_or_default();
            *most = Traffic { messages: most.messages.max(messages), bytes: most.bytes.max(bytes) };
        };
        let sent = self.of(from).map(|it| add(&mut it.sent));
        let received = self.of(to).map(|it| add(&mut it.received));
        raise(&mut self.most.sent, sent);
        raise(&mut self.most.received, received);
    }

    pub(super) fn admit(&mut self, id: TenantId) {
        self.tenants.insert(id, Busiest::default());
    }

    pub(super) fn forget(&mut self, id: TenantId) {
        self.tenants.remove(id);
    }
}
