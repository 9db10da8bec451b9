//! The faults and changes that one seed stands for.

use std::{sync::Arc, time::Duration};

use super::promises::Auditor;
use crate::{
    driver::{Faults, Packet, Runtime, Settings, Sim},
    model::{Amount, Catalog, FunctionId, Millis, NodeId, Priority, Random, TenantId, Terms, mix},
    outcome::Journal,
    protocol::message::{Address, Command, Control, Message, Reservation},
    scenario::{Change, Link, Registry, Scenario, Tenant},
};

/// That of isolated members.
const LEASE: Duration = Duration::from_secs(1);

pub(super) struct Schedule<'a> {
    scenario: &'a Scenario,
    pub(super) random: Random,
    pub(super) is_isolated: bool,
    pub(super) faults: Faults,
    /// How many of the scenario's own changes have been applied.
    played: usize,
    /// Messages from earlier on, to deliver again much later.
    echoes: Vec<(Address, Packet)>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(scenario: &'a Scenario, seed: u64) -> Self {
        Self {
            scenario,
            random: Random::new(mix(seed, 2)),
            is_isolated: false,
            faults: Faults::default(),
            played: 0,
            echoes: Vec::new(),
        }
    }

    /// The network for this seed: each fault is off in some schedules.
    pub(super) fn network_faults(&mut self, settings: &Settings, seed: u64) -> Settings {
        let mut up_to =
            |most: f64| if self.random.chance(0.75) { most * self.random.unit() } else { 0.0 };
        let (loss, duplicate, delay) =
            (up_to(0.3), up_to(0.3), Duration::from_millis(up_to(8.0) as u64));
        let plain = settings.clone().runtime(Runtime::Sim).seed(seed);
        let mut faulty =
            plain.clone().loss(loss).duplicate(duplicate).delay(Duration::ZERO..=delay);
        if settings.isolated {
            let longest = LEASE.mul_f64([0.0, 0.02, 0.1, 0.1, 1.0, 3.0][self.random.below(6)]);
            faulty = faulty.delay(Duration::ZERO..=longest);
        }
        (self.is_isolated, self.faults) = (settings.isolated, faulty.faults);
        if settings.isolated { plain.lease(LEASE) } else { faulty }
    }

    pub(super) fn calm_down(&mut self, sim: &mut Sim<Journal>, registry: &mut Registry) {
        let Faults { loss, duplicate, delay, .. } = &mut sim.network.faults;
        (*loss, *duplicate, delay.1) = (0.0, 0.0, delay.1.min(LEASE / 10));
        let alive: Vec<_> =
            sim.tenants.iter().filter(|(_, it)| !it.is_crashed()).map(|(id, _)| id).collect();
        alive.into_iter().for_each(|id| sim.tell(Address::Tenant(id), Control::CrashAfter(None)));
        // A clerk that has never heard from anyone takes the network for dead.
        if sim.nodes.first().is_some_and(|node| node.is_crashed()) {
            self.apply(&Change::restart_node(registry.catalog.node_name(NodeId(0))), sim, registry);
        }
        self.apply(&Change::heal(), sim, registry);
    }

    /// One that no longer makes sense, such as failing a node that is down, is passed over. Isolated
    /// members mostly have to notice a fault, or its end, by themselves.
    pub(super) fn apply(
        &mut self,
        change: &Change,
        sim: &mut Sim<Journal>,
        registry: &mut Registry,
    ) {
        let Ok(mut dispatch) = registry.accept(change, false) else { return };
        match &mut dispatch.public {
            Control::Command(_, check @ (Command::Check(_) | Command::CheckDropped))
                if self.is_isolated && self.random.chance(0.8) =>
            {
                *check = Command::Advance
            }
            // A node may fail in the middle of anything, before the clerk hears of it.
            &mut Control::Command(_, Command::FailNode(node) | Command::FailLink(node))
                if !sim.nodes[node.index()].is_crashed() =>
            {
                sim.nodes[node.index()].fail(&mut sim.out);
                sim.flush(Address::Node(node));
            }
            _ => {}
        }
        sim.apply(dispatch);
    }

    pub(super) fn newcomer(&mut self, registry: &Registry) -> Option<Change> {
        Some(Change::submit(format!("newcomer-{}", registry.commands()), self.lookalike()?))
    }

    pub(super) fn overhear(&mut self, to: Address, packet: &Packet) {
        if self.random.chance(if matches!(to, Address::Node(_)) { 0.2 } else { 0.02 })
            && self.echoes.len() < 200
        {
            self.echoes.push((to, packet.clone()));
        }
    }

    /// A tenant like one of the scenario's own, on other terms.
    fn lookalike(&mut self) -> Option<Tenant> {
        let Scenario { plans, catalog, .. } = self.scenario;
        let plan = plans.get(self.random.below(plans.len()))?;
        let mut span =
            || self.random.chance(0.3).then(|| Millis(1000 * self.random.below(4) as u64));
        let (lifetime, patience) = (span(), span());
        let priority =
            Priority(plan.terms.priority.0.saturating_add(self.random.below(4) as i64 - 1));
        Some(Tenant {
            terms: Terms { priority, lifetime, patience },
            ..Tenant::of_plan(plan, catalog)
        })
    }

    /// The link in this row fails or comes back, or the network grows.
    fn change_network(&mut self, catalog: &Catalog, row: NodeId, kind: usize) -> Option<Change> {
        let link = catalog.link(catalog.link_in_row(row)?);
        let [a, b] = link.ends.map(|end| catalog.node_name(end));
        let other = catalog.nodes().nth(self.random.below(catalog.nodes().len()))?;
        let like = |b| Link::between(a, b).latency(link.latency);
        Some(match kind {
            6 => Change::fail_link(a, b),
            7 if self.random.chance(0.3) => {
                let capacity = catalog
                    .resources()
                    .map(|it| catalog.resource_name(it))
                    .zip(catalog.capacity(other));
                Change::add_labelled_node(
                    format!("late-{}", catalog.nodes.len()),
                    capacity,
                    catalog.labels(other),
                )
            }
            7 | 8 => Change::add_link(like(b).bandwidth(Amount(catalog.capacity(row)[0].0 / 2))),
            _ => Change::add_link(like(catalog.node_name(other))),
        })
    }

    /// Does one random thing to the senate, whatever it is in the middle of.
    pub(super) fn strike(&mut self, sim: &mut Sim<Journal>, registry: &mut Registry) {
        let members: Vec<_> = sim.tenants.iter().map(|(id, _)| id).collect();
        let member = members.get(self.random.below(members.len())).copied().unwrap_or(TenantId(0));
        let node = NodeId::new(self.random.below(sim.nodes.len()));
        let name = |id| sim.observer.name(Address::Tenant(id)).to_owned();
        let catalog = &registry.catalog.clone();
        let (node_name, kind) = (catalog.node_name(node), self.random.below(19));
        let change = match kind {
            6..=8 | 18 if catalog.is_link(node) => self.change_network(catalog, node, kind),
            0 | 1 => {
                // It crashes within whatever step it is at.
                let most = [3, 12, 60][self.random.below(3)];
                let after = Some(1 + self.random.below(most) as u64);
                return sim.tell(Address::Tenant(member), Control::CrashAfter(after));
            }
            2 => Some(Change::crash(name(member))),
            3 => members
                .iter()
                .find(|&&id| sim.tenants.get(id).is_some_and(|o| o.is_crashed()))
                .map(|&id| Change::restart(name(id))),
            4 => Some(Change::partition(
                members.iter().filter(|_| self.random.chance(0.4)).map(|&id| name(id)),
            )),
            5 => Some(Change::heal()),
            6 => Some(Change::fail_node(node_name)),
            7 => Some(Change::drain_node(node_name)),
            8 => Some(Change::add_node(
                node_name,
                catalog.resources().map(|r| catalog.resource_name(r)).zip(catalog.capacity(node)),
            )),
            9 | 13..=15 => self.newcomer(registry),
            10 => Some(Change::release(name(member))),
            11 => self.lookalike().map(|tenant| Change::reembed(name(member), tenant)),
            16 => Some(Change::advance_to(
                registry.now() + Duration::from_secs(self.random.below(3) as u64),
            )),
            17 => Some(Change::reconvene_within(self.random.below(6))),
            18 => {
                let scaled = |all: &Amount| Amount(all.0 / 4 * (2 + self.random.below(4) as u64));
                let names = catalog.resources().map(|resource| catalog.resource_name(resource));
                Some(Change::resize_node(
                    node_name,
                    names.zip(catalog.capacity(node).iter().map(scaled)),
                ))
            }
            _ => {
                self.played += 1;
                self.scenario.timeline.get(self.played - 1).cloned()
            }
        };
        change.into_iter().for_each(|change| self.apply(&change, sim, registry));
    }

    /// Delivers an old message again, or a reservation that no node may accept.
    pub(super) fn intrude(&mut self, sim: &mut Sim<Journal>, auditor: &Auditor) {
        if self.random.chance(0.7) {
            return sim
                .ready
                .extend(self.echoes.get(self.random.below(self.echoes.len())).cloned());
        }
        let Some(node) = sim.nodes.get(self.random.below(sim.nodes.len())) else { return };
        let (Some(sitting), functions) =
            (node.current_sitting(), self.scenario.catalog.functions.len())
        else {
            return;
        };
        let sender = TenantId::new(self.random.below(self.scenario.tenants.len()));
        let certificate = auditor
            .certificates
            .get(&sitting)
            .filter(|held| held.agreed(sender, node.id()).is_none());
        if functions > 0 && (certificate.is_some() || !auditor.certificates.contains_key(&sitting))
        {
            let (name, functions) = (
                Arc::from("intruder"),
                [FunctionId::new(self.random.below(functions))].into_iter().collect(),
            );
            let asked = Reservation {
                host: None,
                sitting,
                certificate: certificate.cloned(),
                name,
                functions,
                bandwidth: Amount::ZERO,
            };
            let packet = Packet::Plain(Address::Tenant(sender), Message::Reserve(Box::new(asked)));
            sim.ready.push_back((Address::Node(node.id()), packet));
        }
    }
}
