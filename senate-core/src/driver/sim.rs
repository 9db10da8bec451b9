//! A whole senate on one thread, in virtual time. One seed replays a run exactly.
//!
//! [`Sim::step`] is made of three parts that a caller may also use by themselves, to look at each
//! packet or to hold it back: `next_packet`, `deliver` and `pass_time`.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::{
    clocks::Clocks,
    crashes::Crashable,
    error::RunError,
    meter::{Meter, Metered},
    network::{Arrival, Faulty, Network},
    observer::Observer,
    resolved::Mode,
    router::{Hop, Packet, Router, Transport},
    setup::Setup,
};
use crate::{
    model::{IdMap, Random, TenantId, mix},
    protocol::{
        Clerk, Member, Node, Orchestrator,
        message::{Address, Control, Counts, Loss, Message, Note},
    },
    scenario::{Dispatch, NewRole, Newcomer},
};

pub struct Sim {
    pub observer: Box<dyn Observer>,
    setup: Setup,
    pub(crate) clerk: Clerk,
    pub(crate) tenants: IdMap<Crashable<Orchestrator>>,
    pub(crate) nodes: Vec<Crashable<Node>>,
    pub(crate) router: Router,
    pub(crate) network: Network,
    /// The packets that have arrived, and are not yet handled.
    pub(crate) ready: VecDeque<Arrival>,
    /// Picks among them.
    order: Random,
    /// Only isolated members have clocks of their own. Others all tick together.
    clocks: Option<Clocks>,
    /// The direct runtime has none.
    meter: Option<Meter>,
    is_resting: bool,
    /// Why the run cannot go on. The first reason counts.
    failure: Option<RunError>,
}

/// The simulator's own transport, which puts each packet among those that are ready.
struct Inbox<'a> {
    ready: &'a mut VecDeque<Arrival>,
    tenants: &'a mut IdMap<Crashable<Orchestrator>>,
    clocks: &'a mut Option<Clocks>,
}

impl Transport for Inbox<'_> {
    fn carry(&mut self, hop: Hop, packet: Packet, _: &mut Counts) {
        self.ready.push_back((hop.to, packet));
    }

    fn disconnect(&mut self, tenant: TenantId) {
        self.tenants.remove(tenant);
        if let Some(clocks) = self.clocks {
            clocks.stop(Address::Tenant(tenant));
        }
    }
}

impl Sim {
    pub fn new(setup: &Setup, observer: impl Observer + 'static) -> Self {
        Self::start(setup, Box::new(observer))
    }

    /// For a run in which nobody looks into the members.
    pub fn let_members_forget(&mut self) {
        self.router.out.may_forget = true;
    }

    fn start(setup: &Setup, observer: Box<dyn Observer>) -> Self {
        let seed = setup.settings.seed;
        let catalog = &setup.scenario.catalog;
        let founders = setup.scenario.tenants.len();
        let mut router = setup.router(blake3::hash(&seed.to_le_bytes()).as_bytes());
        router.out.observed = observer.is_observed();
        let mut sim = Self {
            observer,
            setup: setup.clone(),
            clerk: setup.clerk(),
            tenants: (0..founders).map(|id| setup.orchestrator(TenantId::new(id))).collect(),
            nodes: catalog.rows().map(|id| setup.node(id, catalog.clone())).collect(),
            router,
            network: setup.network(),
            ready: VecDeque::new(),
            order: Random::new(mix(seed, 0)),
            clocks: None,
            meter: (setup.mode != Mode::Direct).then(|| Meter::new(founders)),
            is_resting: false,
            failure: None,
        };
        if setup.mode == Mode::Isolated {
            let mut clocks = Clocks::new(seed);
            for member in sim.members() {
                clocks.start(member, &sim.network);
            }
            sim.clocks = Some(clocks);
        }
        sim.tell(Address::Clerk, Control::Start);
        sim
    }

    /// Whether the senate has settled, or the clerk has given up.
    pub fn is_resting(&self) -> bool {
        self.is_resting
    }

    pub(crate) fn failure(&self) -> Option<&RunError> {
        self.failure.as_ref()
    }

    pub(crate) fn lease_in_nanos(&self) -> u64 {
        self.setup.timing.lease * self.network.tick_period()
    }

    /// Carries out one of the user's changes.
    pub fn apply(&mut self, mut dispatch: Dispatch) {
        self.router.out.observed = self.observer.is_observed();
        for newcomer in dispatch.newcomers.drain(..) {
            self.admit(newcomer);
        }
        dispatch.complete(|| self.observer.present());
        if dispatch.is_fault {
            self.expect_faults();
        }
        if let Some(rewiring) = dispatch.rewiring.take() {
            self.network.rewire(rewiring);
        }
        for (to, message) in dispatch.into_messages() {
            self.tell(to, message);
        }
    }

    /// From now on members tick, and keep what they may have to send again.
    pub(crate) fn expect_faults(&mut self) {
        self.router.out.set_loss(Loss::Anywhere);
    }

    fn admit(&mut self, newcomer: Newcomer) {
        if let Some(enrolment) = newcomer.enrolment() {
            self.router.out.notes.push(enrolment);
        }
        let Newcomer { catalog, epoch, role } = newcomer;
        if let Some(clocks) = &mut self.clocks {
            clocks.start(role.address(), &self.network);
        }
        match role {
            NewRole::Node(id) => self.nodes.push(self.setup.node(id, catalog)),
            NewRole::Tenant { id, name, plan, .. } => {
                self.tenants.insert(id, self.setup.latecomer(id, name, plan, catalog, epoch));
                if let Some(meter) = &mut self.meter {
                    meter.admit(id);
                }
            }
        }
    }

    /// Delivers a message of the user's at once.
    pub fn tell(&mut self, to: Address, message: impl Into<Message>) {
        let mut message = message.into();
        // An isolated clerk shares no memory with the user either.
        if self.setup.mode == Mode::Isolated && to == Address::Clerk {
            message = message.through_the_wire().expect("all that the clerk is told can be sent");
        }
        self.deliver(to, Packet::Plain(Address::User, message));
    }

    /// Puts a blank clerk in place of the present one, and returns that.
    pub(crate) fn take_clerk(&mut self) -> Clerk {
        std::mem::replace(&mut self.clerk, self.setup.clerk())
    }

    /// Delivers one packet or lets time pass. It returns false if nothing can happen any more.
    pub fn step(&mut self) -> bool {
        if let Some((to, packet)) = self.next_packet() {
            self.deliver(to, packet);
        } else if self.router.out.may_lose() {
            self.pass_time();
        } else if !self.network.is_empty() {
            self.await_arrivals();
        } else {
            return false;
        }
        true
    }

    /// Takes one of the packets that are ready.
    pub(crate) fn next_packet(&mut self) -> Option<Arrival> {
        if self.setup.mode == Mode::Direct {
            self.ready.pop_front()
        } else {
            self.ready.swap_remove_back(self.order.below(self.ready.len()))
        }
    }

    pub(crate) fn deliver(&mut self, to: Address, packet: Packet) {
        match packet {
            Packet::Plain(_, Message::Open(opening)) if self.setup.mode == Mode::Direct => {
                self.sit_directly(&opening);
            }
            packet => self.run(to, Some(packet)),
        }
    }

    /// Moves on to the next packets, where no timers run.
    pub(crate) fn await_arrivals(&mut self) {
        self.ready.extend(self.network.advance_up_to(u64::MAX).unwrap_or_default());
    }

    /// The time that `pass_time` would move on to.
    pub(crate) fn next_moment(&self) -> u64 {
        let Some(clocks) = &self.clocks else { return self.network.next_moment() };
        clocks.next_tick().into_iter().chain(self.network.next_due()).min().unwrap_or(u64::MAX)
    }

    /// Moves on to a time before the next moment.
    pub(crate) fn wait_until(&mut self, time: u64) {
        self.ready.extend(self.network.advance_up_to(time).unwrap_or_default());
    }

    /// Moves on to the next packets or ticks, and returns the members that ticked.
    pub(crate) fn pass_time(&mut self) -> SmallVec<[Address; 1]> {
        let mut ticking = SmallVec::new();
        if let Some(clocks) = &mut self.clocks {
            match self.network.advance_up_to(clocks.next_tick().unwrap_or(u64::MAX)) {
                Some(arrivals) => self.ready.extend(arrivals),
                None => ticking.extend(clocks.tick()),
            }
        } else {
            let (arrivals, is_tick) = self.network.advance();
            self.ready.extend(arrivals);
            if is_tick {
                ticking = self.members().into();
            }
        }
        for &member in &ticking {
            self.run(member, None);
        }
        ticking
    }

    fn members(&self) -> Vec<Address> {
        let mut members: Vec<_> = self.tenants.iter().map(|(id, _)| Address::Tenant(id)).collect();
        members.extend(self.nodes.iter().map(Member::address));
        members.push(Address::Clerk);
        members
    }

    /// Has a member handle the packet, or with none tick.
    fn run(&mut self, address: Address, packet: Option<Packet>) {
        let member: &mut dyn Member = match address {
            Address::Clerk => &mut self.clerk,
            Address::Node(id) => &mut self.nodes[id.index()],
            Address::Tenant(id) => match self.tenants.get_mut(id) {
                Some(orchestrator) => orchestrator,
                None => return,
            },
            Address::User => return,
        };
        self.observer.enter(address);
        self.router.run(member, packet);
        self.flush(address);
    }

    /// Carries out what `from` has just put in the router's outbox.
    pub(crate) fn flush(&mut self, from: Address) {
        let for_clerk = self.route(from);
        self.record_notes();
        // Isolated members have to notice a crash by themselves.
        if let Some(control) = for_clerk
            && self.setup.mode != Mode::Isolated
        {
            self.tell(Address::Clerk, control);
        }
    }

    fn route(&mut self, from: Address) -> Option<Control> {
        let Self { router, network, ready, tenants, clocks, meter, .. } = self;
        let inbox = &mut Inbox { ready, tenants, clocks };
        let Some(meter) = meter else { return router.route(from, inbox) };
        if router.out.may_lose() || network.takes_time() {
            let faulty = &mut Faulty { network, inner: inbox };
            router.route(from, &mut Metered { meter, inner: faulty })
        } else {
            router.route(from, &mut Metered { meter, inner: inbox })
        }
    }

    fn record_notes(&mut self) {
        let out = &mut self.router.out;
        for note in out.notes.drain(..) {
            match note {
                Note::Settled { .. } => {
                    self.is_resting = true;
                    if let Some(meter) = &self.meter {
                        let seconds = self.network.now() as f64 / 1e9;
                        self.observer.record(Note::Simulated(seconds, meter.most), &out.counts);
                    }
                }
                Note::Stalled(_) => self.is_resting = true,
                Note::Failed(ref why) => {
                    self.failure.get_or_insert_with(|| why.clone().into());
                }
                Note::Unsettled { .. } => self.is_resting = false,
                _ => {}
            }
            self.observer.record(note, &out.counts);
        }
    }
}
