//! The further faults of isolated members, some of them aimed at the hard cases.

use super::{
    coverage::HardCase,
    schedule::{Schedule, tenants_of},
};
use crate::{
    driver::{Packet, Sim},
    model::{FastMap, NodeId, TenantId},
    protocol::{
        Clerk,
        message::{Address, Tick},
    },
    scenario::Change,
};

/// More would only slow a schedule down.
const MOST_OLD_CLERKS: usize = 2;

#[derive(Default)]
pub(super) struct TargetedFaults {
    /// Clerks that have been replaced, and do not know it. The user does not hear them.
    old_clerks: Vec<Clerk>,
}

impl TargetedFaults {
    /// Crashes, restarts, cuts off or replaces a random member of any kind.
    pub(super) fn strike_any_member(&mut self, schedule: &mut Schedule<'_>, sim: &mut Sim) {
        let node = Address::Node(NodeId::new(schedule.random.below(sim.nodes.len())));
        let tenants = tenants_of(sim);
        let tenant = tenants.get(schedule.random.below(tenants.len()));
        match schedule.random.below(7) {
            0 => {
                if let Some(&tenant) = tenant {
                    schedule.stop(Address::Tenant(tenant), true, sim);
                }
            }
            1 => schedule.stop(node, false, sim),
            2 | 3 => schedule.stop(node, true, sim),
            4 => sim.network.cut_off(node),
            _ => self.replace_clerk(schedule, sim),
        }
    }

    /// Now and then breaks a deployment that `member` has just taken part in, and says if that is a hard
    /// case. `reserved_for` is the owner of a reservation that the member has just taken.
    pub(super) fn strike_deployment(
        &mut self,
        member: Address,
        reserved_for: Option<TenantId>,
        schedule: &mut Schedule<'_>,
        sim: &mut Sim,
    ) -> Option<HardCase> {
        if let Address::Tenant(id) = member {
            // A new clerk ends the sitting while reservations are on their way.
            if is_reserving(sim, id) && schedule.random.chance(0.01) {
                self.replace_clerk(schedule, sim);
            }
            return None;
        }
        let owner = reserved_for?;
        if !is_reserving(sim, owner) || !schedule.random.chance(0.08) {
            return None;
        }
        let strikes_owner = schedule.random.chance(0.5);
        let restarts = schedule.random.chance(0.6);
        if strikes_owner {
            schedule.stop(Address::Tenant(owner), restarts, sim);
            return Some(HardCase::CrashBetweenReserveAndCommit);
        }
        schedule.stop(member, restarts, sim);
        restarts.then_some(HardCase::NodeRestartsDuringDeployment)
    }

    fn replace_clerk(&mut self, schedule: &mut Schedule<'_>, sim: &mut Sim) {
        if self.old_clerks.len() < MOST_OLD_CLERKS && schedule.random.chance(0.5) {
            self.old_clerks.push(sim.take_clerk());
        }
        schedule.apply(&Change::crash_clerk(), sim);
    }

    pub(super) fn has_old_clerks(&self) -> bool {
        !self.old_clerks.is_empty()
    }

    /// Has one of the old clerks handle the packet, and says whether it sent anything.
    pub(super) fn deliver_to_old_clerk(
        &mut self,
        packet: Packet,
        schedule: &mut Schedule<'_>,
        sim: &mut Sim,
    ) -> bool {
        let chosen = schedule.random.below(self.old_clerks.len());
        run_old_clerk(&mut self.old_clerks[chosen], Some(packet), sim)
    }

    pub(super) fn tick_old_clerks(&mut self, sim: &mut Sim) {
        for clerk in &mut self.old_clerks {
            run_old_clerk(clerk, None, sim);
        }
    }
}

/// Whether members of two committees are in the midst of one sitting.
pub(super) fn are_committees_sitting(sim: &Sim) -> bool {
    let mut first_roots = FastMap::default();
    for (_, tenant) in sim.tenants.iter().filter(|(_, tenant)| !tenant.is_crashed()) {
        let Some(progress) = tenant.progress() else { continue };
        let root = progress.sitting.roster[0];
        if *first_roots.entry(progress.sitting.number.0).or_insert(root) != root {
            return true;
        }
    }
    false
}

/// Whether the member is an orchestrator in the midst of a committee's sitting.
pub(super) fn is_in_committee(member: Address, sim: &Sim) -> bool {
    let Address::Tenant(id) = member else { return false };
    let tenant = sim.tenants.get(id).filter(|tenant| !tenant.is_crashed());
    let progress = tenant.and_then(|tenant| tenant.progress());
    progress.is_some_and(|progress| progress.sitting.scope().territory().is_some())
}

/// Now and then has a newcomer open a sitting just before one of the node's leases runs out.
pub(super) fn submit_before_expiry(
    node: NodeId,
    lease_ticks: Tick,
    schedule: &mut Schedule<'_>,
    sim: &mut Sim,
) {
    let holdings = sim.nodes[node.index()].ledger.holdings.values();
    let mut leases = holdings.flat_map(|holding| &holding.leases);
    if leases.any(|lease| lease.ticks_unrenewed == lease_ticks)
        && schedule.random.chance(0.3)
        && let Some(newcomer) = schedule.newcomer()
    {
        schedule.apply(&newcomer, sim);
    }
}

fn is_reserving(sim: &Sim, id: TenantId) -> bool {
    let Some(tenant) = sim.tenants.get(id) else { return false };
    !tenant.is_crashed() && tenant.is_committing() == Some(false)
}

/// It says whether the clerk sent anything.
fn run_old_clerk(clerk: &mut Clerk, packet: Option<Packet>, sim: &mut Sim) -> bool {
    sim.router.run(clerk, packet);
    let has_sent = !sim.router.out.messages.is_empty();
    sim.router.out.notes.clear();
    sim.flush(Address::Clerk);
    has_sent
}
