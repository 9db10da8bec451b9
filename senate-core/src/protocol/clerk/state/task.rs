//! The one thing that the clerk is waiting for.

use std::collections::{BTreeMap, BTreeSet};

use super::{attendance::Attendance, census_task::CensusTask, replies::Replies};
use crate::{
    model::{TenantId, Ticket},
    protocol::{
        message::{Address, Message, Opening, Order, Outbox},
        sitting::Pace,
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) enum Task {
    Orders(OrderTask, Replies),
    Census(CensusTask),
    Sitting(SittingTask, Replies),
}

impl Task {
    pub(crate) fn is_complete(&self) -> bool {
        match self {
            Self::Census(census) => census.is_complete(),
            Self::Orders(_, replies) | Self::Sitting(_, replies) => replies.is_complete(),
        }
    }

    /// Whose answers are outstanding.
    pub(crate) fn awaited(&self) -> Vec<Address> {
        match self {
            Self::Census(census) => census.awaited().map(Address::Node).collect(),
            Self::Orders(_, replies) | Self::Sitting(_, replies) => {
                replies.silent_for(0).into_iter().map(Address::Tenant).collect()
            }
        }
    }

    /// `None` if it waits for nodes.
    pub(crate) fn replies(&mut self) -> Option<&mut Replies> {
        match self {
            Self::Census(_) => None,
            Self::Orders(_, replies) | Self::Sitting(_, replies) => Some(replies),
        }
    }

    /// Sends whatever has had no answer.
    pub(crate) fn send(&self, attendance: &Attendance, out: &mut Outbox) {
        match self {
            Self::Census(census) => census.ask_awaited(attendance, out),
            Self::Orders(orders, replies) => {
                for id in replies.silent_for(0) {
                    orders.send(id, attendance, out);
                }
            }
            Self::Sitting(sitting, _) => sitting.send_opening(out),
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

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct SittingTask {
    opening: Opening,
    /// Those who get the opening from the clerk, and have not confirmed it.
    unconfirmed: BTreeSet<TenantId>,
}

impl SittingTask {
    pub(crate) fn new(opening: Opening) -> Self {
        let roster = &opening.sitting.roster;
        let receivers = match opening.sitting.procedure.pace {
            // The root passes it on down the tree.
            Pace::Lockstep => &roster[..1],
            Pace::Eager => &roster[..],
        };
        let mut unconfirmed = BTreeSet::new();
        unconfirmed.extend(receivers);
        Self { opening, unconfirmed }
    }

    pub(crate) fn opening(&self) -> &Opening {
        &self.opening
    }

    pub(crate) fn confirm_opening(&mut self, id: TenantId) {
        self.unconfirmed.remove(&id);
    }

    fn send_opening(&self, out: &mut Outbox) {
        for &id in &self.unconfirmed {
            out.send(Address::Tenant(id), Message::Open(self.opening.clone()));
        }
    }
}
