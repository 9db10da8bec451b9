//! Every state of a member and every message gets a number, and each step is worked out only once. A
//! member's state is all that `Debug` prints of it, and a message is its bytes.

use std::{collections::HashMap, sync::Arc};

use foldhash::fast::FixedState;
use parking_lot::Mutex;

use super::MEMBERS;
use crate::{
    driver::{Crashable, Runtime, Settings, Setup, Sim},
    election::Certificate,
    model::{Amount, Amounts, SittingNo, TenantId, add, fits},
    protocol::{
        Clerk, Member, Node, Orchestrator, Timing,
        message::{Address, Codec, Control, Incarnation, Loss, Message, Note, Outbox, Tick},
    },
    scenario::{Change, Registry, Scenario},
    testkit::{audit_attendance, audit_settled, has_news, usage},
};

pub(super) type Id = u32;

/// Short, and with a tick between any two of the times that follow from it.
const TIMING: Timing = Timing { lease: 12 };

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Start,
    Message(Id),
    Tick,
    Crash,
    Restart(u8),
    Succeed(u8),
}

pub(super) struct Step {
    pub(super) next: Id,
    pub(super) sent: Vec<Id>,
    /// The certified roll that an orchestrator now holds.
    pub(super) roll: Option<Id>,
    /// If the clerk has said.
    pub(super) is_settled: Option<bool>,
    pub(super) expired: Vec<(TenantId, SittingNo)>,
}

#[derive(Clone, Debug)]
enum Machine {
    Tenant(Box<Crashable<Orchestrator>>),
    Node(Box<Crashable<Node>>),
    Clerk(Box<Clerk>),
}

impl Machine {
    fn member(&mut self) -> &mut dyn Member {
        match self {
            Self::Tenant(it) => &mut **it,
            Self::Node(it) => &mut **it,
            Self::Clerk(it) => &mut **it,
        }
    }

    fn leases(&self) -> Vec<(TenantId, SittingNo)> {
        let Self::Node(node) = self else { return Vec::new() };
        node.ledger
            .holdings
            .iter()
            .flat_map(|(&owner, it)| it.leases.iter().map(move |lease| (owner, lease.sitting)))
            .collect()
    }
}

struct Numbered<T>(Vec<T>, HashMap<blake3::Hash, Id>);

impl<T> Numbered<T> {
    fn new() -> Self {
        Self(Vec::new(), HashMap::new())
    }

    fn number(&mut self, fingerprint: blake3::Hash, value: T) -> Id {
        *self.1.entry(fingerprint).or_insert_with(|| {
            self.0.push(value);
            self.0.len() as Id - 1
        })
    }
}

struct Tables {
    machines: Numbered<Machine>,
    /// Each with its receiver.
    messages: Numbered<(usize, Vec<u8>)>,
    rolls: Numbered<Arc<Certificate>>,
    steps: HashMap<(Id, Input), Arc<Step>, FixedState>,
    verdicts: HashMap<[Id; 5], bool, FixedState>,
}

pub(super) struct Machines {
    setup: Setup,
    codec: Codec,
    tables: Mutex<Tables>,
}

impl Machines {
    pub(super) fn new(scenario: &Scenario, settings: Settings) -> Self {
        let mut setup =
            Setup::new(scenario, &settings.runtime(Runtime::Sim).isolated(true), || 1).unwrap();
        setup.timing = TIMING;
        let (steps, verdicts) = Default::default();
        let tables = Tables {
            machines: Numbered::new(),
            messages: Numbered::new(),
            rolls: Numbered::new(),
            steps,
            verdicts,
        };
        Self { setup, codec: Codec::new(b"model"), tables: Mutex::new(tables) }
    }

    pub(super) fn lease(&self) -> Tick {
        TIMING.lease
    }

    fn number(&self, machine: Machine) -> Id {
        let fingerprint = blake3::hash(format!("{machine:?}").as_bytes());
        self.tables.lock().machines.number(fingerprint, machine)
    }

    pub(super) fn founders(&self) -> [Id; 5] {
        MEMBERS.map(|member| {
            self.number(match member {
                Address::Tenant(id) => Machine::Tenant(self.setup.orchestrator(id).into()),
                Address::Node(id) => {
                    Machine::Node(self.setup.node(id, self.setup.scenario.catalog.clone()).into())
                }
                _ => Machine::Clerk(self.setup.clerk().into()),
            })
        })
    }

    pub(super) fn receiver(&self, message: Id) -> usize {
        self.tables.lock().messages.0[message as usize].0
    }

    pub(super) fn seat(&self, tenant: Id) -> Option<SittingNo> {
        let Machine::Tenant(tenant) = &self.tables.lock().machines.0[tenant as usize] else {
            return None;
        };
        Some(tenant.seat()?.0)
    }

    pub(super) fn step(&self, machine: Id, input: Input) -> Arc<Step> {
        let known = self.tables.lock().steps.get(&(machine, input)).cloned();
        known.unwrap_or_else(|| {
            let step = Arc::new(self.work_out(machine, input));
            self.tables.lock().steps.entry((machine, input)).or_insert(step).clone()
        })
    }

    fn work_out(&self, machine: Id, input: Input) -> Step {
        let mut machine = self.tables.lock().machines.0[machine as usize].clone();
        let (before, member, mut out) =
            (machine.leases(), machine.member(), Outbox::new(Loss::Anywhere));
        let (own, mut tell) = (member.address(), |control: Control| {
            member.handle(Address::User, control.into(), &mut out)
        });
        match input {
            Input::Start => tell(Control::Start),
            Input::Crash => tell(Control::CrashAfter(Some(0))),
            Input::Restart(incarnation) => tell(Control::Restart(Incarnation(incarnation.into()))),
            Input::Succeed(epoch) => tell(self.succession(epoch)),
            Input::Tick => member.tick(&mut out),
            Input::Message(message) => {
                let bytes = self.tables.lock().messages.0[message as usize].1.clone();
                let (from, message) = self.codec.open(own, bytes.into()).unwrap();
                member.handle(from, message, &mut out);
            }
        }
        let number = |(to, message): &(Address, Message)| {
            let (receiver, bytes) = (
                MEMBERS.iter().position(|it| it == to).unwrap(),
                self.codec.seal(own, *to, message).bytes,
            );
            self.tables.lock().messages.number(blake3::hash(&bytes), (receiver, bytes))
        };
        let is_settled = |note: &Note| {
            matches!(note, Note::Settled { .. } | Note::Unsettled { .. })
                .then_some(matches!(note, Note::Settled { .. }))
        };
        let certificate = if let Machine::Tenant(tenant) = &machine {
            tenant.certificate().cloned()
        } else {
            None
        };
        let roll = |it: Arc<Certificate>| {
            self.tables
                .lock()
                .rolls
                .number(blake3::hash(format!("{:?}", (it.sitting, it.roll())).as_bytes()), it)
        };
        Step {
            sent: out.messages.iter().map(number).collect(),
            roll: certificate.map(roll),
            is_settled: out.notes.iter().filter_map(is_settled).next_back(),
            expired: before
                .into_iter()
                .filter(|lease| input == Input::Tick && !machine.leases().contains(lease))
                .collect(),
            next: self.number(machine),
        }
    }

    fn succession(&self, epoch: u8) -> Control {
        let mut registry = Registry::new(&self.setup.scenario);
        let mut dispatch = (0..epoch)
            .map(|_| registry.accept(&Change::crash_clerk(), false).unwrap())
            .last()
            .unwrap();
        dispatch.complete(|| self.setup.journal().present());
        dispatch.public
    }

    /// Promises 1 and 3.
    pub(super) fn are_ledgers_sound(&self, members: [Id; 5], rolls: &[Id]) -> bool {
        let tables = self.tables.lock();
        let of_sitting = |sitting| {
            rolls
                .iter()
                .map(|&roll| &tables.rolls.0[roll as usize])
                .filter(move |it| it.sitting == sitting)
        };
        let is_sound = |node: &Node| {
            let mut used = Amounts::from_elem(Amount::ZERO, 1);
            node.ledger.holdings.values().for_each(|it| {
                add(&mut used, &usage(&self.setup.scenario.catalog, it.leases.iter()))
            });
            let leases = node
                .ledger
                .holdings
                .iter()
                .flat_map(|(&owner, it)| it.leases.iter().map(move |lease| (owner, lease)));
            leases.into_iter().all(|(owner, lease)| {
                let demand = lease.demand(&self.setup.scenario.catalog);
                of_sitting(lease.sitting).any(|roll| {
                    roll.agreed(owner, node.id()).is_some_and(|agreed| fits(&demand, agreed))
                })
            }) && fits(&used, &node.ledger.capacity)
        };
        rolls.iter().all(|&roll| of_sitting(tables.rolls.0[roll as usize].sitting).count() == 1)
            && members.iter().all(|&it| !matches!(&tables.machines.0[it as usize], Machine::Node(node) if !is_sound(node)))
    }

    /// Promises 2 and 6, and that the clerk knows who is there.
    pub(super) fn are_right(&self, members: [Id; 5]) -> bool {
        let known = self.tables.lock().verdicts.get(&members).copied();
        known.unwrap_or_else(|| {
            let mut sim = Sim::new(&self.setup, self.setup.journal());
            for (at, member) in members.into_iter().enumerate() {
                match self.tables.lock().machines.0[member as usize].clone() {
                    Machine::Tenant(it) => sim.tenants.insert(TenantId::new(at), *it),
                    Machine::Node(it) => sim.nodes[at - 2] = *it,
                    Machine::Clerk(it) => sim.clerk = *it,
                }
            }
            let verdict = !has_news(&sim)
                && audit_attendance(&sim, &[true; 2]).is_ok()
                && audit_settled(&sim).is_ok();
            self.tables.lock().verdicts.insert(members, verdict);
            verdict
        })
    }
}
