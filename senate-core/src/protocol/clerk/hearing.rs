//! What the clerk makes of its members' messages.

use super::{Clerk, Task};
use crate::{
    model::{NodeId, TenantId, Ticket},
    protocol::message::{Address, Counter, Message, Outbox, Pulse, Warrant},
};

impl Clerk {
    pub(super) fn hear(&mut self, from: Address, message: Message, out: &mut Outbox) {
        let is_member = match from {
            Address::Tenant(id) => self.knows(id),
            Address::Node(node) => node.index() < self.catalog.nodes.len(),
            Address::Clerk | Address::User => false,
        };
        if !is_member || self.attendance.is_deposed {
            return out.count(Counter::Stranger);
        }
        self.attendance.has_heard = true;
        match (from, message) {
            (_, Message::Pulse(pulse)) => self.hear_pulse(from, &pulse, out),
            (Address::Tenant(id), message) => self.hear_member(id, message, out),
            (Address::Node(node), message) => self.hear_node(node, message, out),
            _ => {}
        }
    }

    fn hear_pulse(
        &mut self,
        from: Address,
        &Pulse { identity, ticket, probe }: &Pulse,
        out: &mut Outbox,
    ) {
        let (epoch, known) = (self.ticket.epoch(), self.attendance.incarnation(from));
        self.attendance.is_deposed = ticket.epoch() > epoch;
        if self.attendance.is_deposed || identity.incarnation < known {
            return out.count(Counter::Stale);
        }
        probe
            .filter(|(asked, _)| asked.epoch() == epoch)
            .into_iter()
            .for_each(|(_, sent)| self.attendance.time_probe(sent));
        self.attendance.uncalled.remove(&from);
        if identity.incarnation > known {
            self.attendance.record(from, identity.incarnation);
            // To a new clerk, it may be a life that began long ago.
            if identity.is_new || !self.attendance.unheard.contains(&from) {
                self.write_off(from, out);
            } else {
                self.ask_again(from, out);
            }
        }
        match from {
            Address::Tenant(id) => _ = self.note_life(id, Some(ticket)),
            Address::Node(node) if self.is_lost(node) => self.absent.returning.extend([from]),
            _ => {}
        }
    }

    /// It has ignored what was addressed to another incarnation.
    fn ask_again(&mut self, member: Address, out: &mut Outbox) {
        match (member, &mut self.task) {
            (Address::Node(node), Some(Task::Census(task))) => {
                task.ask_again(node, &self.attendance, out)
            }
            (Address::Tenant(id), Some(Task::Orders(orders))) => orders
                .get(&id)
                .cloned()
                .into_iter()
                .for_each(|order| self.send_order(id, &order, out)),
            _ => {}
        }
    }

    /// Whether the member owes a report for this very ticket.
    fn note_life(&mut self, id: TenantId, ticket: Option<Ticket>) -> bool {
        let Some(silence) = self.awaited.get_mut(&id) else {
            self.absent.returning.extend(self.is_dropped(id).then_some(Address::Tenant(id)));
            return false;
        };
        *silence = 0;
        let is_current = ticket == Some(self.ticket);
        if let Some(Task::Sitting(task)) = self.task.as_mut().filter(|_| is_current) {
            task.unopened.remove(&id);
        }
        is_current
    }

    fn hear_member(&mut self, id: TenantId, message: Message, out: &mut Outbox) {
        match message {
            Message::Report(ticket, report) if self.note_life(id, Some(ticket)) => {
                self.awaited.remove(&id);
                self.reports.push((id, report));
            }
            Message::Suspect(ticket, silent) if self.note_life(id, Some(ticket)) => {
                self.void_sitting(silent, out)
            }
            Message::Report(ticket, _) | Message::Suspect(ticket, _) => {
                out.counts.add(Counter::Stale, (ticket < self.ticket).into())
            }
            Message::News => self.check(id),
            Message::Outdated => {
                self.note_life(id, None);
                out.send(Address::Tenant(id), Message::Catalog(self.catalog.clone()));
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn hear_node(&mut self, node: NodeId, message: Message, out: &mut Outbox) {
        match (message, &mut self.task) {
            (Message::Balance(ticket, balance), Some(Task::Census(task)))
                if ticket == self.ticket =>
            {
                task.take(node, balance)
            }
            (Message::Balance(..), _) => out.count(Counter::Stale),
            (Message::News, _) if self.absent.lost.contains(&node) => {
                self.absent.returning.extend([Address::Node(node)])
            }
            (Message::News, _) => self.picture.stale.push(node),
            (Message::Vouch(sitting, functions), _) => {
                let roster = self.warrant.filter(|_| sitting == self.last_sitting);
                let catalog = ((functions as usize) < self.catalog.functions.len())
                    .then(|| self.catalog.clone());
                let warrant = Warrant { epoch: self.ticket.epoch(), sitting, roster, catalog };
                out.send(Address::Node(node), Message::Warrant(Box::new(warrant)));
            }
            _ => out.count(Counter::Stranger),
        }
    }
}
