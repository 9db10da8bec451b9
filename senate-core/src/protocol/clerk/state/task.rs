//! The one thing that the clerk is waiting for.

use std::collections::BTreeMap;

use super::{
    attendance::Attendance, census_task::CensusTask, inquiry::Inquiry, replies::Replies, wave::Wave,
};
use crate::{
    model::{TenantId, Ticket},
    protocol::message::{Address, Message, Order, Outbox},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) enum Task {
    Orders(OrderTask, Replies),
    Census(CensusTask),
    Sitting(Wave, Replies),
    Inquiry(Inquiry, Replies),
}

impl Task {
    pub(crate) fn is_complete(&self) -> bool {
        match self {
            Self::Census(census) => census.is_complete(),
            Self::Orders(_, replies) | Self::Sitting(_, replies) | Self::Inquiry(_, replies) => {
                replies.is_complete()
            }
        }
    }

    /// Whose answers are outstanding.
    pub(crate) fn awaited(&self) -> Vec<Address> {
        match self {
            Self::Census(census) => census.awaited().map(Address::Node).collect(),
            Self::Orders(_, replies) | Self::Sitting(_, replies) | Self::Inquiry(_, replies) => {
                replies.silent_for(0).into_iter().map(Address::Tenant).collect()
            }
        }
    }

    /// `None` if it waits for nodes.
    pub(crate) fn replies(&mut self) -> Option<&mut Replies> {
        match self {
            Self::Census(_) => None,
            Self::Orders(_, replies) | Self::Sitting(_, replies) | Self::Inquiry(_, replies) => {
                Some(replies)
            }
        }
    }

    /// Sends whatever has had no answer.
    pub(crate) fn send(&mut self, attendance: &Attendance, out: &mut Outbox) {
        match self {
            Self::Census(census) => census.ask_awaited(attendance, out),
            Self::Orders(orders, replies) => {
                for id in replies.silent_for(0) {
                    orders.send(id, attendance, out);
                }
            }
            Self::Sitting(wave, _) => {
                wave.send_openings_again(out);
                wave.make_all_due();
            }
            Self::Inquiry(inquiry, replies) => inquiry.ask_all(replies, out),
        }
    }
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct OrderTask {
    ticket: Ticket,
    orders: BTreeMap<TenantId, Order>,
}

impl OrderTask {
    pub(crate) fn new(ticket: Ticket, orders: BTreeMap<TenantId, Order>) -> Self {
        Self { ticket, orders }
    }

    pub(crate) fn send(&self, id: TenantId, attendance: &Attendance, out: &mut Outbox) {
        let Some(order) = self.orders.get(&id) else { return };
        let to = Address::Tenant(id);
        let order = Order { incarnation: attendance.incarnation(to), ..order.clone() };
        out.send(to, Message::Order(self.ticket, Box::new(order)));
    }
}
