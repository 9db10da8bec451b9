//! Every state of a member and every message gets a number, and each step is worked out only once. A
//! member's state is all that `Debug` prints of it, and a message is its bytes.

use std::{collections::HashMap, sync::Arc};

use foldhash::fast::FixedState;
use parking_lot::Mutex;

use crate::{
    driver::{Crashable, Runtime, Settings, Setup, Sim},
    election::Certificate,
    model::{Amount, Amounts, NodeId, SittingNo, TenantId, add, fits},
    protocol::{
        Clerk, Member, Node, Orchestrator, Timing,
        message::{Address, Codec, Control, Incarnation, Loss, Message, Note, Outbox, Tick},
    },
    scenario::{Change, Registry, Scenario},
    testkit::{audit_attendance, audit_settled, has_news, share_nothing, usage},
};

/// The number of a member's state, of a message or of a roll.
pub(super) type Number = u32;

/// A senate of two tenants lacks the last.
const MEMBERS: [Address; 6] = [
    Address::Clerk,
    Address::Node(NodeId(0)),
    Address::Node(NodeId(1)),
    Address::Tenant(TenantId(0)),
    Address::Tenant(TenantId(1)),
    Address::Tenant(TenantId(2)),
];

/// Positions in `MEMBERS`.
pub(super) const CLERK: usize = 0;
pub(super) const FIRST_TENANT: usize = 3;

/// The state of each of `MEMBERS`, and 0 for one that the senate lacks.
pub(super) type MemberStates = [Number; MEMBERS.len()];

/// It is short, and yet has a tick between any two of the times that follow from it.
pub(super) const LEASE: Tick = 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Stimulus {
    Start,
    Message(Number),
    Tick,
    Crash,
    /// With the new incarnation.
    Restart(u8),
    /// A new clerk takes over, with this epoch.
    Succeed(u8),
}

/// What a stimulus does to a member.
pub(super) struct Transition {
    pub(super) next: Number,
    pub(super) sent: Vec<Number>,
    /// The certified roll that an orchestrator now holds.
    pub(super) roll: Option<Number>,
    /// Whether the senate has settled, if the clerk has said.
    pub(super) is_settled: Option<bool>,
    /// The leases that have run out on a node.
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
            Self::Tenant(tenant) => &mut **tenant,
            Self::Node(node) => &mut **node,
            Self::Clerk(clerk) => &mut **clerk,
        }
    }

    fn leases(&self) -> Vec<(TenantId, SittingNo)> {
        let Self::Node(node) = self else { return Vec::new() };
        let mut leases = Vec::new();
        for (&owner, holding) in &node.ledger.holdings {
            leases.extend(holding.leases.iter().map(|lease| (owner, lease.sitting)));
        }
        leases
    }

    fn certificate(&self) -> Option<&Arc<Certificate>> {
        match self {
            Self::Tenant(tenant) => tenant.certificate(),
            _ => None,
        }
    }
}

/// Gives values with the same fingerprint the same number.
struct NumberedValues<T> {
    values: Vec<T>,
    numbers: HashMap<blake3::Hash, Number>,
}

impl<T> NumberedValues<T> {
    fn new() -> Self {
        Self { values: Vec::new(), numbers: HashMap::new() }
    }

    fn number(&mut self, fingerprint: blake3::Hash, value: T) -> Number {
        let next = self.values.len() as Number;
        let number = *self.numbers.entry(fingerprint).or_insert(next);
        if number == next {
            self.values.push(value);
        }
        number
    }

    fn get(&self, number: Number) -> &T {
        &self.values[number as usize]
    }
}

struct SealedMessage {
    /// Its position in `MEMBERS`.
    receiver: usize,
    bytes: Vec<u8>,
}

struct Caches {
    machines: NumberedValues<Machine>,
    messages: NumberedValues<SealedMessage>,
    rolls: NumberedValues<Arc<Certificate>>,
    transitions: HashMap<(Number, Stimulus), Arc<Transition>, FixedState>,
    are_right: HashMap<MemberStates, bool, FixedState>,
}

pub(super) struct Machines {
    setup: Setup,
    /// Unlike a user's size of committees, it may be 1.
    committee: usize,
    codec: Codec,
    caches: Mutex<Caches>,
}

impl Machines {
    pub(super) fn new(scenario: &Scenario, settings: Settings, committee: usize) -> Self {
        let settings = settings.runtime(Runtime::Sim).isolated(true);
        let mut setup = Setup::new(scenario, &settings, || 1).unwrap();
        setup.timing = Timing { lease: LEASE };
        let caches = Caches {
            machines: NumberedValues::new(),
            messages: NumberedValues::new(),
            rolls: NumberedValues::new(),
            transitions: HashMap::default(),
            are_right: HashMap::default(),
        };
        Self { setup, committee, codec: Codec::new(b"model"), caches: Mutex::new(caches) }
    }

    /// How many of `MEMBERS` the senate has.
    pub(super) fn members(&self) -> usize {
        FIRST_TENANT + self.setup.scenario.plans.len()
    }

    pub(super) fn founders(&self) -> MemberStates {
        let catalog = &self.setup.scenario.catalog;
        let mut states = MemberStates::default();
        for (state, &member) in states.iter_mut().zip(&MEMBERS[..self.members()]) {
            *state = self.number_machine(match member {
                Address::Tenant(id) => Machine::Tenant(self.setup.orchestrator(id).into()),
                Address::Node(id) => Machine::Node(self.setup.node(id, catalog.clone()).into()),
                _ => {
                    let mut clerk = self.setup.clerk();
                    clerk.committee_rules.size = self.committee;
                    clerk.committee_rules.lanes = usize::MAX;
                    Machine::Clerk(clerk.into())
                }
            });
        }
        states
    }

    /// Whether two of the rolls are those of one sitting's committees.
    pub(super) fn has_two_committees(&self, rolls: &[Number]) -> bool {
        let caches = self.caches.lock();
        let sitting = |roll: &Number| caches.rolls.get(*roll).sitting;
        (1..rolls.len())
            .any(|at| rolls[..at].iter().any(|roll| sitting(roll) == sitting(&rolls[at])))
    }

    pub(super) fn receiver(&self, message: Number) -> usize {
        self.caches.lock().messages.get(message).receiver
    }

    /// The sitting in which an orchestrator won its seat, if it has one.
    pub(super) fn seat(&self, state: Number) -> Option<SittingNo> {
        match self.caches.lock().machines.get(state) {
            Machine::Tenant(tenant) => tenant.seat().map(|(sitting, _)| sitting),
            _ => None,
        }
    }

    pub(super) fn transition(&self, state: Number, stimulus: Stimulus) -> Arc<Transition> {
        if let Some(known) = self.caches.lock().transitions.get(&(state, stimulus)) {
            return known.clone();
        }
        let transition = Arc::new(self.work_out(state, stimulus));
        self.caches.lock().transitions.insert((state, stimulus), transition.clone());
        transition
    }

    fn work_out(&self, state: Number, stimulus: Stimulus) -> Transition {
        let mut machine = self.caches.lock().machines.get(state).clone();
        let leases_before = machine.leases();
        let address = machine.member().address();
        let out = self.stimulate(machine.member(), stimulus);

        let mut sent = Vec::new();
        for (to, message) in &out.messages {
            sent.push(self.number_message(address, *to, message));
        }
        let mut is_settled = None;
        for note in &out.notes {
            match note {
                Note::Settled { .. } => is_settled = Some(true),
                Note::Unsettled { .. } => is_settled = Some(false),
                _ => {}
            }
        }
        let mut expired = Vec::new();
        if stimulus == Stimulus::Tick {
            let leases = machine.leases();
            expired.extend(leases_before.into_iter().filter(|lease| !leases.contains(lease)));
        }
        let roll = machine.certificate().map(|certificate| self.number_roll(certificate));
        Transition { next: self.number_machine(machine), sent, roll, is_settled, expired }
    }

    fn stimulate(&self, member: &mut dyn Member, stimulus: Stimulus) -> Outbox {
        let mut out = Outbox::new(Loss::Anywhere);
        let control = match stimulus {
            Stimulus::Tick => {
                member.tick(&mut out);
                return out;
            }
            Stimulus::Message(number) => {
                let bytes = self.caches.lock().messages.get(number).bytes.clone();
                let (from, message) = self.codec.open(member.address(), bytes.into()).unwrap();
                member.handle(from, message, &mut out);
                return out;
            }
            Stimulus::Start => Control::Start,
            Stimulus::Crash => Control::CrashAfter(Some(0)),
            Stimulus::Restart(incarnation) => Control::Restart(Incarnation(incarnation.into())),
            Stimulus::Succeed(epoch) => self.succession(epoch),
        };
        member.handle(Address::User, control.into(), &mut out);
        out
    }

    /// What the user tells the clerk of this epoch.
    fn succession(&self, epoch: u8) -> Control {
        let mut registry = Registry::new(&self.setup.scenario);
        for _ in 1..epoch {
            registry.accept(&Change::crash_clerk(), false).unwrap();
        }
        let mut dispatch = registry.accept(&Change::crash_clerk(), false).unwrap();
        dispatch.complete(|| self.setup.journal().present());
        dispatch.public
    }

    fn number_machine(&self, machine: Machine) -> Number {
        let fingerprint = blake3::hash(format!("{machine:?}").as_bytes());
        self.caches.lock().machines.number(fingerprint, machine)
    }

    fn number_message(&self, from: Address, to: Address, message: &Message) -> Number {
        let receiver = MEMBERS.iter().position(|&member| member == to).unwrap();
        let bytes = self.codec.seal(from, to, message).bytes;
        self.caches.lock().messages.number(blake3::hash(&bytes), SealedMessage { receiver, bytes })
    }

    fn number_roll(&self, certificate: &Arc<Certificate>) -> Number {
        let rows = certificate.scope.territory().map(|territory| territory.rows());
        let text = format!("{:?} {rows:?} {:?}", certificate.sitting, certificate.roll());
        self.caches.lock().rolls.number(blake3::hash(text.as_bytes()), certificate.clone())
    }

    /// Promises 1 and 3: a sitting has one roll for each tenant and node, and a node holds only what fits and
    /// what that roll gave.
    pub(super) fn are_ledgers_sound(&self, members: MemberStates, rolls: &[Number]) -> bool {
        let caches = self.caches.lock();
        let rolls: Vec<&Certificate> =
            rolls.iter().map(|&roll| &**caches.rolls.get(roll)).collect();
        for (at, roll) in rolls.iter().enumerate() {
            let mut of_same_sitting =
                rolls[..at].iter().filter(|other| other.sitting == roll.sitting);
            if !of_same_sitting.all(|other| share_nothing(roll, other)) {
                return false;
            }
        }
        members[..self.members()].iter().all(|&state| match caches.machines.get(state) {
            Machine::Node(node) => self.is_ledger_sound(node, &rolls),
            _ => true,
        })
    }

    fn is_ledger_sound(&self, node: &Node, rolls: &[&Certificate]) -> bool {
        let catalog = &self.setup.scenario.catalog;
        let mut used = Amounts::from_elem(Amount::ZERO, 1);
        for (&owner, holding) in &node.ledger.holdings {
            add(&mut used, &usage(catalog, holding.leases.iter()));
            for lease in &holding.leases {
                let mut of_sitting = rolls.iter().filter(|roll| roll.sitting == lease.sitting);
                let agreed = of_sitting.find_map(|roll| roll.agreed(owner, node.id()));
                if !agreed.is_some_and(|agreed| fits(&lease.demand(catalog), agreed)) {
                    return false;
                }
            }
        }
        fits(&used, &node.ledger.capacity)
    }

    /// Promises 2 and 6, and that the clerk knows who is there.
    pub(super) fn are_right(&self, members: MemberStates) -> bool {
        if let Some(&known) = self.caches.lock().are_right.get(&members) {
            return known;
        }
        let mut sim = Sim::new(&self.setup, self.setup.journal());
        for (at, state) in members.into_iter().enumerate().take(self.members()) {
            match self.caches.lock().machines.get(state).clone() {
                Machine::Tenant(tenant) => {
                    sim.tenants.insert(TenantId::new(at - FIRST_TENANT), *tenant)
                }
                Machine::Node(node) => {
                    let row = node.id().index();
                    sim.nodes[row] = *node;
                }
                Machine::Clerk(clerk) => sim.clerk = *clerk,
            }
        }
        let are_right = !has_news(&sim)
            && audit_attendance(&sim, &[true; 2]).is_ok()
            && audit_settled(&sim).is_ok();
        self.caches.lock().are_right.insert(members, are_right);
        are_right
    }
}
