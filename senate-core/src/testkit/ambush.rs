//! The faults of isolated members, and how they are aimed at the hard cases.

use super::{faults::HardCase, trial::Trial};
use crate::{
    model::{NodeId, TenantId},
    protocol::message::{Address, Control, Incarnation},
    scenario::Change,
};

/// More would only slow a schedule down.
const MOST_OLD_CLERKS: usize = 2;

impl Trial<'_> {
    pub(super) fn strike_anyone(&mut self) {
        let random = &mut self.schedule.random;
        let node = NodeId::new(random.below(self.sim.nodes.len()));
        let tenant = self
            .sim
            .tenants
            .iter()
            .nth(random.below(self.sim.tenants.iter().count()))
            .map(|(id, _)| id);
        match random.below(7) {
            0 => tenant.into_iter().for_each(|id| self.stop(Address::Tenant(id), true)),
            1 => self.stop(Address::Node(node), false),
            2 | 3 => self.stop(Address::Node(node), true),
            4 => self.sim.network.cut_off(Address::Node(node)),
            _ => self.replace_clerk(),
        }
    }

    /// `reserved_for` is the owner of a reservation that `member` has just taken.
    pub(super) fn ambush_deployment(&mut self, member: Address, reserved_for: Option<TenantId>) {
        let random = &mut self.schedule.random;
        let is_reserving = |id| {
            self.sim
                .tenants
                .get(id)
                .is_some_and(|it| !it.is_crashed() && it.is_committing() == Some(false))
        };
        match (member, reserved_for) {
            (_, Some(owner)) if is_reserving(owner) && random.chance(0.08) => {
                let (on_owner, restarts) = (random.chance(0.5), random.chance(0.6));
                self.stop(if on_owner { Address::Tenant(owner) } else { member }, restarts);
                if on_owner || restarts {
                    let cases = [
                        HardCase::NodeRestartsDuringDeployment,
                        HardCase::CrashBetweenReserveAndCommit,
                    ];
                    self.coverage.lock().reach(cases[usize::from(on_owner)]);
                }
            }
            // A new clerk ends the sitting while reservations are on their way.
            (Address::Tenant(id), _) if is_reserving(id) && random.chance(0.01) => {
                self.replace_clerk()
            }
            _ => {}
        }
    }

    /// A newcomer opens a sitting just before a lease runs out.
    pub(super) fn ambush_expiry(&mut self, node: NodeId) {
        let mut leases =
            self.sim.nodes[node.index()].ledger.holdings.values().flat_map(|it| &it.leases);
        if leases.any(|lease| lease.ticks_unrenewed == self.lease)
            && self.schedule.random.chance(0.3)
        {
            let newcomer = self.schedule.newcomer(&self.registry);
            newcomer
                .into_iter()
                .for_each(|change| self.schedule.apply(&change, &mut self.sim, &mut self.registry));
        }
    }

    /// A link's owner has no name that a change could use.
    fn stop(&mut self, member: Address, restarts: bool) {
        let (name, is_link) = (
            self.sim.observer.name(member),
            matches!(member, Address::Node(row) if self.registry.catalog.is_link(row)),
        );
        let change = match (member, restarts) {
            _ if is_link => {
                let Ok(dispatch) =
                    self.registry.accept(&Change::advance_to(self.registry.now()), false)
                else {
                    return;
                };
                let incarnation = Incarnation(self.registry.commands());
                self.sim.tell(
                    member,
                    if restarts {
                        Control::Restart(incarnation)
                    } else {
                        Control::CrashAfter(Some(0))
                    },
                );
                return self.sim.apply(dispatch);
            }
            (Address::Node(_), true) => Change::restart_node(name),
            (Address::Node(_), false) => Change::crash_node(name),
            (_, true) => Change::restart_forgetting(name),
            (_, false) => Change::crash(name),
        };
        self.schedule.apply(&change, &mut self.sim, &mut self.registry);
    }

    fn replace_clerk(&mut self) {
        if self.sim.old_clerks.len() < MOST_OLD_CLERKS && self.schedule.random.chance(0.5) {
            self.sim.spare_clerk();
        }
        self.schedule.apply(&Change::crash_clerk(), &mut self.sim, &mut self.registry);
    }
}
