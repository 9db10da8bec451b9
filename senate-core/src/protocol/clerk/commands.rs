//! What the user asks of the clerk.

use std::sync::Arc;

use super::{Clerk, pricing::Pricing};
use crate::{
    admission::{NewNodes, PoolChange},
    model::{Addition, Catalog, NodeEdit, NodeId, TenantId},
    protocol::message::{
        Address, Command, Control, Counter, EventKind, NodeChange, Note, Outbox, RawEvent, Reason,
    },
};

impl Clerk {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Start => {}
            Control::Command(at, command) => self.commands.push_back((at, command)),
            Control::Inquire => out.notes.push(Note::WaitingFor(self.waiting_for())),
            Control::Check(id) => self.check(id),
            Control::Succeed(brief) => self.succeed(*brief, out),
            Control::Absent(members) => self.miss(members, out),
            Control::Owners(owners) => self.membership.owners = Some(owners),
            Control::CrashAfter(_) | Control::Restart(_) | Control::Revise(..) | Control::Leave => {
                out.count(Counter::Stranger)
            }
        }
    }

    pub(super) fn take_command(&mut self, command: Command, out: &mut Outbox) {
        match command {
            Command::Advance => return,
            Command::Check(members) => return self.check_after_fault(members),
            Command::CheckDropped => return self.check_after_fault(self.absent.dropped.clone()),
            Command::Adopt { unknown, known } => return self.adopt(unknown, known, out),
            Command::Reconvene(moves) => {
                out.event(|| RawEvent::new(EventKind::Reconvened));
                return self.reconvene(moves);
            }
            Command::Release(id) => return self.dismiss(id, Reason::Released, out),
            Command::Admit(newcomers) => {
                if newcomers.iter().any(|(_, terms)| terms.is_timed()) {
                    out.notes.push(Note::Clock(self.timetable.now));
                }
                for (id, terms) in newcomers {
                    self.membership.join(id);
                    self.admit(id, terms);
                    out.notes.push(Note::Joined(id));
                }
            }
            Command::Revise(id) if self.knows(id) => self.check(id),
            Command::Revise(_) => return,
            Command::Add(addition) => {
                if matches!(&addition, Addition::Service { name, .. } if self.catalog.service(name).is_some())
                {
                    self.queue.rewrite_needs(&self.catalog, |_| None);
                }
                // The registry has made the same addition.
                _ = Arc::make_mut(&mut self.catalog).add(&addition);
            }
            Command::AddLink(edit, is_up) => {
                let Some(link) = self.edit_catalog(|catalog| Some(catalog.edit_link(&edit))) else {
                    return;
                };
                let row = self.catalog.link(link).row;
                let change = if is_up { self.opening(row) } else { NodeChange::Close };
                return self.change_node(row, change, EventKind::LinkAdded, out);
            }
            Command::FailLink(row) => {
                return self.change_node(row, NodeChange::Close, EventKind::LinkFailed, out);
            }
            Command::AddNode(edit, links) => {
                let Some(node) = self.edit_node(&edit) else { return };
                for row in links {
                    self.picture.changes.insert(row, self.opening(row));
                }
                return self.change_node(
                    node,
                    NodeChange::Open(edit.capacity),
                    EventKind::NodeAdded,
                    out,
                );
            }
            Command::ResizeNode(edit) => {
                let Some(node) = self.edit_node(&edit) else { return };
                self.after_drain = Some((node, NodeChange::Open(edit.capacity.clone())));
                return self.change_node(
                    node,
                    NodeChange::Drain(Some(edit.capacity)),
                    EventKind::NodeResized,
                    out,
                );
            }
            Command::DrainNode(node) => {
                self.after_drain = Some((node, NodeChange::Close));
                return self.change_node(
                    node,
                    NodeChange::Drain(None),
                    EventKind::NodeDrained,
                    out,
                );
            }
            Command::FailNode(node) => {
                let links = self
                    .catalog
                    .neighbours(node)
                    .iter()
                    .map(|(_, link)| self.catalog.link(*link).row);
                self.picture.changes.extend(links.map(|row| (row, NodeChange::Close)));
                return self.change_node(node, NodeChange::Close, EventKind::NodeFailed, out);
            }
        }
        self.announce_change(out);
    }

    fn check_after_fault(&mut self, members: impl IntoIterator<Item = TenantId>) {
        // Leases may have run out meanwhile.
        self.picture.all_stale = true;
        members.into_iter().for_each(|id| self.check(id));
        self.absent.returning.extend(self.absent.lost.iter().copied().map(Address::Node));
    }

    fn opening(&self, row: NodeId) -> NodeChange {
        NodeChange::Open(self.catalog.capacity(row).into())
    }

    fn edit_node(&mut self, edit: &NodeEdit) -> Option<NodeId> {
        self.edit_catalog(|catalog| catalog.edit(edit).ok())
    }

    /// Needs are written in pools, which any new capacity may change.
    fn edit_catalog<T>(&mut self, edit: impl FnOnce(&mut Catalog) -> Option<T>) -> Option<T> {
        let old = self.catalog.clone();
        let edited = edit(Arc::make_mut(&mut self.catalog))?;
        self.picture.follow(&self.catalog);
        let change = PoolChange::new(old.pools(), self.catalog.pools());
        self.pricing.iter_mut().for_each(|pricing| pricing.follow(&change));
        self.queue.rewrite_needs(&self.catalog, |mut need| {
            change.rewrite(&mut need);
            (need.new_nodes != NewNodes::Unknown).then_some(need)
        });
        Some(edited)
    }

    fn change_node(&mut self, node: NodeId, change: NodeChange, kind: EventKind, out: &mut Outbox) {
        self.picture.changes.insert(node, change);
        self.absent.returning.extend(self.is_lost(node).then_some(Address::Node(node)));
        self.pricing.iter_mut().for_each(Pricing::outdate);
        self.announce_change(out);
        out.event(|| RawEvent::new(kind).nodes([node]));
    }
}
