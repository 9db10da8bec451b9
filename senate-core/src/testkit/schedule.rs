//! The faults and changes that one seed stands for.

use std::{sync::Arc, time::Duration};

use super::promises::Auditor;
use crate::{
    driver::{Faults, Packet, Runtime, Settings, Sim},
    model::{Amount, Catalog, FunctionId, Millis, NodeId, Priority, Random, TenantId, Terms, mix},
    protocol::message::{Address, Command, Control, Incarnation, Message, Reservation},
    scenario::{Change, Link, Registry, Scenario, Tenant},
};

/// The lease of isolated members.
const LEASE: Duration = Duration::from_secs(1);
const MOST_RECORDED_PACKETS: usize = 200;
/// The most tenants that arrive together.
const LARGEST_BATCH: usize = 8;

/// What a schedule may do to a senate.
#[derive(Clone, Copy, PartialEq)]
enum Disturbance {
    /// An orchestrator crashes a few messages from now, within whatever step it is at.
    CrashSoon,
    Crash,
    Restart,
    Partition,
    Heal,
    FailNode,
    DrainNode,
    AddNode,
    ResizeNode,
    Submit,
    Release,
    Reembed,
    AdvanceTime,
    Reconvene,
    NextOfTimeline,
}

/// One is drawn from these, so those listed more often are more likely.
const DISTURBANCES: [Disturbance; 19] = [
    Disturbance::CrashSoon,
    Disturbance::CrashSoon,
    Disturbance::Crash,
    Disturbance::Restart,
    Disturbance::Partition,
    Disturbance::Heal,
    Disturbance::FailNode,
    Disturbance::DrainNode,
    Disturbance::AddNode,
    Disturbance::Submit,
    Disturbance::Release,
    Disturbance::Reembed,
    Disturbance::NextOfTimeline,
    Disturbance::Submit,
    Disturbance::Submit,
    Disturbance::Submit,
    Disturbance::AdvanceTime,
    Disturbance::Reconvene,
    Disturbance::ResizeNode,
];

pub(super) struct Schedule<'a> {
    scenario: &'a Scenario,
    registry: Registry,
    pub(super) random: Random,
    pub(super) is_isolated: bool,
    /// What the network does to messages. Each fault is off in some schedules.
    pub(super) faults: Faults,
    seed: u64,
    /// The size of committees, where that is not the default.
    committee: Option<usize>,
    /// How many of the scenario's own changes have been applied.
    played: usize,
    /// Packets from earlier on, to deliver again much later.
    recorded: Vec<(Address, Packet)>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(scenario: &'a Scenario, settings: &Settings, seed: u64) -> Self {
        let mut random = Random::new(mix(seed, 2));
        let mut up_to = |most: f64| if random.chance(0.75) { most * random.unit() } else { 0.0 };
        let mut faults = Faults {
            loss: up_to(0.3),
            duplicate: up_to(0.3),
            corrupt: settings.faults.corrupt,
            least_delay: Duration::ZERO,
            most_delay: Duration::from_millis(up_to(8.0) as u64),
        };
        if settings.isolated {
            faults.most_delay = LEASE.mul_f64([0.0, 0.02, 0.1, 0.1, 1.0, 3.0][random.below(6)]);
        }
        Self {
            committee: settings.committee.unwrap_or(tiny_committee(seed)),
            scenario,
            registry: Registry::new(scenario),
            random,
            is_isolated: settings.isolated,
            faults,
            seed,
            played: 0,
            recorded: Vec::new(),
        }
    }

    /// The settings that the members get. Isolated ones are not told of the faults, as real ones would
    /// not be.
    pub(super) fn settings_for_members(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone().runtime(Runtime::Sim).seed(self.seed);
        if let Some(size) = self.committee {
            settings = settings.committee(size);
        }
        if self.is_isolated {
            settings.lease(LEASE)
        } else {
            Settings { faults: self.faults, ..settings }
        }
    }

    pub(super) fn registry(&self) -> &Registry {
        &self.registry
    }

    /// Applies a change. One that no longer makes sense, such as failing a node that is down, is
    /// passed over.
    pub(super) fn apply(&mut self, change: &Change, sim: &mut Sim) {
        let Ok(mut dispatch) = self.registry.accept(change, false) else { return };
        if let Control::Command(_, command) = &mut dispatch.public {
            match *command {
                // Isolated members mostly have to notice a fault, or its end, by themselves.
                Command::Check(_) | Command::CheckDropped
                    if self.is_isolated && self.random.chance(0.8) =>
                {
                    *command = Command::Advance;
                }
                // A node may fail in the middle of anything, before the clerk hears of it.
                Command::FailNode(node) | Command::FailLink(node)
                    if !sim.nodes[node.index()].is_crashed() =>
                {
                    sim.nodes[node.index()].fail(&mut sim.router.out);
                    sim.flush(Address::Node(node));
                }
                _ => {}
            }
        }
        sim.apply(dispatch);
    }

    /// Ends the faults. Those who have crashed stay so, but for the first node.
    pub(super) fn end_faults(&mut self, sim: &mut Sim) {
        let faults = &mut sim.network.faults;
        faults.loss = 0.0;
        faults.duplicate = 0.0;
        faults.most_delay = faults.most_delay.min(LEASE / 10);
        for id in tenants_of(sim) {
            if sim.tenants.get(id).is_some_and(|tenant| !tenant.is_crashed()) {
                sim.tell(Address::Tenant(id), Control::CrashAfter(None));
            }
        }
        // A clerk that has never heard from anyone takes the network for dead.
        if sim.nodes.first().is_some_and(|node| node.is_crashed()) {
            self.apply(&Change::restart_node(self.registry.catalog.node_name(NodeId(0))), sim);
        }
        self.apply(&Change::heal(), sim);
    }

    /// Does one random thing to the senate, whatever it is in the middle of.
    pub(super) fn disturb(&mut self, sim: &mut Sim) {
        let tenants = tenants_of(sim);
        let tenant = tenants.get(self.random.below(tenants.len())).copied().unwrap_or(TenantId(0));
        let row = NodeId::new(self.random.below(sim.nodes.len()));
        let disturbance = DISTURBANCES[self.random.below(DISTURBANCES.len())];
        let name = |id| sim.observer.name(Address::Tenant(id));
        let change = match disturbance {
            Disturbance::CrashSoon => {
                let most = [3, 12, 60][self.random.below(3)];
                let messages = 1 + self.random.below(most) as u64;
                return sim.tell(Address::Tenant(tenant), Control::CrashAfter(Some(messages)));
            }
            Disturbance::Crash => Some(Change::crash(name(tenant))),
            Disturbance::Restart => {
                let crashed = sim.tenants.iter().find(|(_, tenant)| tenant.is_crashed());
                crashed.map(|(id, _)| Change::restart(name(id)))
            }
            Disturbance::Partition => {
                let mut cut_off = Vec::new();
                for id in tenants {
                    if self.random.chance(0.4) {
                        cut_off.push(name(id));
                    }
                }
                Some(Change::partition(cut_off))
            }
            Disturbance::Heal => Some(Change::heal()),
            Disturbance::FailNode
            | Disturbance::DrainNode
            | Disturbance::AddNode
            | Disturbance::ResizeNode => {
                let catalog = self.registry.catalog.clone();
                if catalog.is_link(row) {
                    self.change_link(&catalog, row, disturbance)
                } else {
                    Some(self.change_node(&catalog, row, disturbance))
                }
            }
            Disturbance::Submit => self.newcomers(),
            Disturbance::Release => Some(Change::release(name(tenant))),
            Disturbance::Reembed => self.lookalike().map(|new| Change::reembed(name(tenant), new)),
            Disturbance::AdvanceTime => {
                let step = Duration::from_secs(self.random.below(3) as u64);
                Some(Change::advance_to(self.registry.now() + step))
            }
            Disturbance::Reconvene => Some(Change::reconvene_within(self.random.below(6))),
            Disturbance::NextOfTimeline => {
                self.played += 1;
                self.scenario.timeline.get(self.played - 1).cloned()
            }
        };
        if let Some(change) = change {
            self.apply(&change, sim);
        }
    }

    fn change_node(&mut self, catalog: &Catalog, node: NodeId, disturbance: Disturbance) -> Change {
        let name = catalog.node_name(node);
        let mut capacity = capacity_by_name(catalog, node);
        match disturbance {
            Disturbance::FailNode => Change::fail_node(name),
            Disturbance::DrainNode => Change::drain_node(name),
            Disturbance::AddNode => Change::add_node(name, capacity),
            _ => {
                for (_, amount) in &mut capacity {
                    let quarters = 2 + self.random.below(4) as u64;
                    *amount = Amount(amount.0 / 4 * quarters);
                }
                Change::resize_node(name, capacity)
            }
        }
    }

    /// In place of a change to a node: the link in this row fails or comes back, or the network grows.
    fn change_link(
        &mut self,
        catalog: &Catalog,
        row: NodeId,
        disturbance: Disturbance,
    ) -> Option<Change> {
        let link = catalog.link(catalog.link_in_row(row)?);
        let [near, far] = link.ends.map(|end| catalog.node_name(end));
        let other = catalog.nodes().nth(self.random.below(catalog.nodes().len()))?;
        let link_to = |end| Link::between(near, end).latency(link.latency);
        Some(match disturbance {
            Disturbance::FailNode => Change::fail_link(near, far),
            Disturbance::DrainNode if self.random.chance(0.3) => {
                let name = format!("late-{}", catalog.nodes.len());
                let capacity = capacity_by_name(catalog, other);
                Change::add_labelled_node(name, capacity, catalog.labels(other))
            }
            Disturbance::DrainNode | Disturbance::AddNode => {
                let half = Amount(catalog.capacity(row)[0].0 / 2);
                Change::add_link(link_to(far).bandwidth(half))
            }
            _ => Change::add_link(link_to(catalog.node_name(other))),
        })
    }

    /// One, or at times enough for two small committees.
    fn newcomers(&mut self) -> Option<Change> {
        let small_size = self.committee.filter(|&size| size <= LARGEST_BATCH / 2);
        let Some(size) = small_size else { return self.newcomer() };
        if self.random.chance(0.5) {
            return self.newcomer();
        }
        let first = self.lookalike()?;
        let mut batch = Vec::new();
        for number in 0..2 * size {
            let name = format!("newcomer-{}-{number}", self.registry.commands());
            let mut tenant = self.lookalike()?;
            // Only tenants of one priority sit together.
            tenant.terms.priority = first.terms.priority;
            batch.push((name, tenant));
        }
        Some(Change::submit_all(batch))
    }

    pub(super) fn newcomer(&mut self) -> Option<Change> {
        let name = format!("newcomer-{}", self.registry.commands());
        Some(Change::submit(name, self.lookalike()?))
    }

    /// A tenant like one of the scenario's own, on other terms.
    fn lookalike(&mut self) -> Option<Tenant> {
        let Scenario { plans, catalog, .. } = self.scenario;
        let plan = plans.get(self.random.below(plans.len()))?;
        let lifetime = self.perhaps_a_few_seconds();
        let patience = self.perhaps_a_few_seconds();
        let shift = self.random.below(4) as i64 - 1;
        let priority = Priority(plan.terms.priority.0.saturating_add(shift));
        let terms = Terms { priority, lifetime, patience };
        Some(Tenant { terms, ..Tenant::of_plan(plan, catalog) })
    }

    fn perhaps_a_few_seconds(&mut self) -> Option<Millis> {
        if self.random.chance(0.3) {
            Some(Millis(1000 * self.random.below(4) as u64))
        } else {
            None
        }
    }

    /// Keeps a copy of some packets, above all of those for nodes.
    pub(super) fn perhaps_record(&mut self, to: Address, packet: &Packet) {
        let chance = if matches!(to, Address::Node(_)) { 0.2 } else { 0.02 };
        if self.random.chance(chance) && self.recorded.len() < MOST_RECORDED_PACKETS {
            self.recorded.push((to, packet.clone()));
        }
    }

    /// Adds a packet that must do no harm: an old one, or a reservation that no node may accept.
    pub(super) fn replay_or_forge(&mut self, sim: &mut Sim, auditor: &Auditor) {
        let arrival = if self.random.chance(0.7) {
            self.recorded.get(self.random.below(self.recorded.len())).cloned()
        } else {
            self.forged_reservation(sim, auditor)
        };
        if let Some(arrival) = arrival {
            sim.ready.push_back(arrival);
        }
    }

    fn forged_reservation(&mut self, sim: &Sim, auditor: &Auditor) -> Option<(Address, Packet)> {
        let node = sim.nodes.get(self.random.below(sim.nodes.len()))?;
        let sitting = node.current_sitting()?;
        let sender = TenantId::new(self.random.below(self.scenario.tenants.len()));
        let own = auditor.certificate(sitting, sender);
        let has_won = own.is_some_and(|held| held.agreed(sender, node.id()).is_some());
        // Another committee's ballots give the same numbers to other nodes.
        let certificate = match auditor.certificates(sitting) {
            several @ [_, _, ..] => several.get(self.random.below(several.len())),
            one => one.first(),
        };
        let functions = self.scenario.catalog.functions.len();
        if has_won || functions == 0 {
            return None;
        }
        let function = FunctionId::new(self.random.below(functions));
        let reservation = Reservation {
            host: None,
            sitting,
            certificate: certificate.cloned(),
            name: Arc::from("intruder"),
            functions: [function].into_iter().collect(),
            bandwidth: Amount::ZERO,
        };
        let message = Message::Reserve(Box::new(reservation));
        Some((Address::Node(node.id()), Packet::Plain(Address::Tenant(sender), message)))
    }

    /// Crashes or restarts an orchestrator, a node or a link's owner.
    pub(super) fn stop(&mut self, member: Address, restarts: bool, sim: &mut Sim) {
        let name = sim.observer.name(member);
        let change = match member {
            Address::Node(row) if self.registry.catalog.is_link(row) => {
                return self.stop_link_owner(member, restarts, sim);
            }
            Address::Node(_) if restarts => Change::restart_node(name),
            Address::Node(_) => Change::crash_node(name),
            _ if restarts => Change::restart_forgetting(name),
            _ => Change::crash(name),
        };
        self.apply(&change, sim);
    }

    /// A link's owner has no name that a change could use. An empty change gives it a new incarnation.
    fn stop_link_owner(&mut self, owner: Address, restarts: bool, sim: &mut Sim) {
        let empty = Change::advance_to(self.registry.now());
        let Ok(dispatch) = self.registry.accept(&empty, false) else { return };
        if restarts {
            sim.tell(owner, Control::Restart(Incarnation(self.registry.commands())));
        } else {
            sim.tell(owner, Control::CrashAfter(Some(0)));
        }
        sim.apply(dispatch);
    }
}

/// The size of committees under this seed, where the user has chosen none. Such tiny ones divide even a
/// small scenario. The period is one that a test is unlikely to use for its other settings.
fn tiny_committee(seed: u64) -> Option<usize> {
    match seed % 13 {
        1 | 7 => Some(2),
        4 | 10 => Some(3),
        _ => None,
    }
}

pub(super) fn tenants_of(sim: &Sim) -> Vec<TenantId> {
    sim.tenants.iter().map(|(id, _)| id).collect()
}

fn capacity_by_name(catalog: &Catalog, node: NodeId) -> Vec<(&str, Amount)> {
    let names = catalog.resources().map(|resource| catalog.resource_name(resource));
    names.zip(catalog.capacity(node).iter().copied()).collect()
}
