//! What the clerk makes of its members' messages.

use super::{Clerk, state::Task};
use crate::{
    model::{NodeId, SittingNo, TenantId, Ticket},
    protocol::message::{Address, Counter, Message, Outbox, Pulse, SittingStatus},
};

impl Clerk {
    pub(super) fn hear(&mut self, from: Address, message: Message, out: &mut Outbox) {
        let is_member = match from {
            Address::Tenant(id) => self.knows(id),
            Address::Node(node) => node.index() < self.catalog.nodes.len(),
            Address::Clerk | Address::User => false,
        };
        if !is_member || self.recovery.is_deposed {
            return out.count(Counter::Stranger);
        }
        self.attendance.note_message();
        match (from, message) {
            (_, Message::Pulse(pulse)) => self.hear_pulse(from, &pulse, out),
            (Address::Tenant(id), message) => self.hear_orchestrator(id, message, out),
            (Address::Node(node), message) => self.hear_node(node, message, out),
            _ => {}
        }
    }

    fn hear_pulse(&mut self, from: Address, pulse: &Pulse, out: &mut Outbox) {
        let epoch = self.numbering.ticket().epoch();
        let incarnation = pulse.identity.incarnation;
        let known_incarnation = self.attendance.incarnation(from);
        self.recovery.is_deposed = pulse.ticket.epoch() > epoch;
        if self.recovery.is_deposed || incarnation < known_incarnation {
            return out.count(Counter::Stale);
        }
        if let Some((asked, sent)) = pulse.probe
            && asked.epoch() == epoch
        {
            self.attendance.time_probe(sent);
        }
        self.roll_call.note_answer(from);
        if incarnation > known_incarnation {
            self.attendance.set_incarnation(from, incarnation);
            // To a new clerk, this may be a life that began long ago.
            let is_only_new_to_us = !pulse.identity.is_new && self.attendance.is_unheard(from);
            if is_only_new_to_us {
                self.ask_again(from, out);
            } else {
                self.write_off(from, out);
            }
        }
        match from {
            Address::Tenant(id) => {
                self.note_sign_of_life(id, Some(pulse.ticket));
            }
            _ => self.absences.expect_back(from),
        }
    }

    /// The member has ignored what was addressed to another incarnation.
    fn ask_again(&mut self, member: Address, out: &mut Outbox) {
        match (member, &mut self.task) {
            (Address::Node(node), Some(Task::Census(census))) => {
                census.ask_again(node, &self.attendance, out);
            }
            (Address::Tenant(id), Some(Task::Orders(orders, _))) => {
                orders.send(id, &self.attendance, out)
            }
            _ => {}
        }
    }

    /// Says whether the member owes a report for this very ticket.
    fn note_sign_of_life(&mut self, id: TenantId, ticket: Option<Ticket>) -> bool {
        let replies = self.task.as_mut().and_then(Task::replies);
        let is_awaited = replies.is_some_and(|replies| replies.note_sign_of_life(id));
        if !is_awaited {
            self.absences.expect_back(Address::Tenant(id));
            return false;
        }
        if ticket != Some(self.numbering.ticket()) {
            return false;
        }
        if let Some(Task::Sitting(sitting, _)) = &mut self.task {
            sitting.confirm_opening(id);
        }
        true
    }

    fn hear_orchestrator(&mut self, id: TenantId, message: Message, out: &mut Outbox) {
        if let Message::Report(ticket, _) | Message::Suspect(ticket, _) = message {
            let is_current = self.note_sign_of_life(id, Some(ticket));
            if !is_current {
                if ticket < self.numbering.ticket() {
                    out.count(Counter::Stale);
                }
                return;
            }
        }
        match message {
            Message::Report(_, report) => {
                if let Some(replies) = self.task.as_mut().and_then(Task::replies) {
                    replies.take_report(id, report);
                }
                if let Some(Task::Sitting(wave, _)) = &mut self.task {
                    wave.note_report(id);
                }
            }
            Message::Suspect(_, silent) => self.void_sitting(silent, out),
            Message::News => self.check(id),
            Message::Outdated => {
                self.note_sign_of_life(id, None);
                out.send(Address::Tenant(id), Message::Catalog(self.catalog.clone()));
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn hear_node(&mut self, node: NodeId, message: Message, out: &mut Outbox) {
        match message {
            Message::Balance(ticket, balance) => match &mut self.task {
                Some(Task::Census(census)) if ticket == self.numbering.ticket() => {
                    census.take_balance(node, balance);
                }
                _ => out.count(Counter::Stale),
            },
            Message::News if self.is_lost(node) => self.absences.expect_back(Address::Node(node)),
            Message::News => self.census_plan.ask(&[node]),
            Message::Vouch(sitting, known_functions) => {
                self.vouch(node, sitting, known_functions, out)
            }
            _ => out.count(Counter::Stranger),
        }
    }

    /// Tells the node whether the sitting is the current one, and who was in it or in the node's committee.
    fn vouch(&self, node: NodeId, sitting: SittingNo, known_functions: u32, out: &mut Outbox) {
        let lacks_functions = (known_functions as usize) < self.catalog.functions.len();
        let answer = SittingStatus {
            epoch: self.numbering.ticket().epoch(),
            sitting,
            roster: self.numbering.roster_of(sitting, node),
            catalog: lacks_functions.then(|| self.catalog.clone()),
        };
        out.send(Address::Node(node), Message::Vouched(Box::new(answer)));
    }
}
