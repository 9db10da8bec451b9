//! An exhaustive check of the real state machines, with stateright.
//!
//! Two tenants compete for two nodes. Messages arrive in every order, and all members tick once none is on
//! its way. A bounded number of faults strike at any point.

mod machines;

use machines::{LEASE, MEMBERS, Machines, MemberStates, Number, Stimulus};
use smallvec::SmallVec;
use stateright::{Checker, HasDiscoveries, Model, Property};

use crate::{
    driver::Settings,
    model::Rule,
    protocol::{message::Tick, sitting::Pace},
    scenario::{Scenario, Tenant},
};

/// A senate must be right within so many leases of its last fault.
const LEASES_TO_SETTLE: Tick = 12;
/// With faults to spare, a senate that is right is followed for so many ticks, which take in a renewal.
const TICKS_AT_REST: Tick = 3;
/// The last of `MEMBERS`.
const CLERK: usize = MEMBERS.len() - 1;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct ModelState {
    members: MemberStates,
    /// Those on their way, sorted.
    messages: SmallVec<[Number; 12]>,
    /// Every roll that an orchestrator has seen certified, sorted.
    rolls: SmallVec<[Number; 4]>,
    faults_left: u8,
    crashes: u8,
    /// The ticks since the last fault.
    ticks: Tick,
    is_settled: bool,
    /// Whether a lease has run out while its owner still counted on it.
    has_misled_owner: bool,
}

/// Messages are given by their position, and members by theirs in `MEMBERS`.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    Deliver(usize),
    Tick,
    Lose(usize),
    Repeat(usize),
    /// All tick while messages are on their way.
    Delay,
    Crash(usize),
    Restart(usize),
    ReplaceClerk,
}

struct SenateModel {
    machines: Machines,
    bounds: FaultBounds,
}

#[derive(Clone, Copy, Debug)]
struct FaultBounds {
    faults: u8,
    /// How many of the faults may be crashes or restarts.
    crashes: u8,
    /// Whether any may be a delay.
    has_delays: bool,
    /// Whether they end with the first tick, and so all strike in the first sitting and its deployment.
    is_brief: bool,
}

const ANY_ONE: FaultBounds =
    FaultBounds { faults: 1, crashes: 1, has_delays: true, is_brief: false };

impl SenateModel {
    fn act(&self, state: &mut ModelState, member: usize, stimulus: Stimulus) {
        let transition = self.machines.transition(state.members[member], stimulus);
        state.members[member] = transition.next;
        state.messages.extend_from_slice(&transition.sent);
        if let Some(roll) = transition.roll
            && !state.rolls.contains(&roll)
        {
            state.rolls.push(roll);
        }
        if let Some(is_settled) = transition.is_settled {
            state.is_settled = is_settled;
        }
        for &(owner, sitting) in &transition.expired {
            if self.machines.seat(state.members[owner.index()]) == Some(sitting) {
                state.has_misled_owner = true;
            }
        }
    }

    fn deliver(&self, state: &mut ModelState, message: Number) {
        self.act(state, self.machines.receiver(message), Stimulus::Message(message));
    }

    fn tick_all(&self, state: &mut ModelState) {
        for member in 0..MEMBERS.len() {
            self.act(state, member, Stimulus::Tick);
        }
        state.ticks += 1;
        if self.bounds.is_brief {
            state.faults_left = 0;
        }
    }

    fn crash(&self, state: &mut ModelState, member: usize, stimulus: Stimulus) {
        state.crashes += 1;
        self.act(state, member, stimulus);
    }

    fn is_right(&self, state: &ModelState) -> bool {
        state.is_settled && self.machines.are_right(state.members)
    }
}

impl Model for SenateModel {
    type State = ModelState;
    type Action = Action;

    fn init_states(&self) -> Vec<ModelState> {
        let mut state = ModelState {
            members: self.machines.founders(),
            faults_left: self.bounds.faults,
            ..ModelState::default()
        };
        self.act(&mut state, CLERK, Stimulus::Start);
        vec![state]
    }

    fn actions(&self, state: &ModelState, actions: &mut Vec<Action>) {
        let in_flight = state.messages.len();
        actions.extend((0..in_flight).map(Action::Deliver));
        let awaits_fault = state.faults_left > 0 && state.ticks < TICKS_AT_REST;
        if in_flight == 0 && (awaits_fault || !self.is_right(state)) {
            actions.push(Action::Tick);
        }
        if state.faults_left == 0 {
            return;
        }
        for at in 0..in_flight {
            actions.extend([Action::Lose(at), Action::Repeat(at)]);
        }
        if self.bounds.has_delays && in_flight > 0 {
            actions.push(Action::Delay);
        }
        if state.crashes < self.bounds.crashes {
            for member in 0..CLERK {
                actions.extend([Action::Crash(member), Action::Restart(member)]);
            }
            actions.push(Action::ReplaceClerk);
        }
    }

    fn next_state(&self, last: &ModelState, action: Action) -> Option<ModelState> {
        let mut state = last.clone();
        let is_fault = !matches!(action, Action::Deliver(_) | Action::Tick);
        if is_fault {
            state.faults_left -= 1;
            state.ticks = 0;
        }
        let life = last.crashes + 1;
        match action {
            Action::Deliver(at) => {
                let message = state.messages.remove(at);
                self.deliver(&mut state, message);
            }
            Action::Repeat(at) => self.deliver(&mut state, last.messages[at]),
            Action::Lose(at) => {
                state.messages.remove(at);
            }
            Action::Tick | Action::Delay => self.tick_all(&mut state),
            Action::Crash(member) => self.crash(&mut state, member, Stimulus::Crash),
            Action::Restart(member) => self.crash(&mut state, member, Stimulus::Restart(life)),
            Action::ReplaceClerk => self.crash(&mut state, CLERK, Stimulus::Succeed(life)),
        }
        state.messages.sort_unstable();
        state.rolls.sort_unstable();
        Some(state)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![
            Property::<Self>::always(
                "a node holds only what fits, and what one roll of the sitting gave",
                |senate, state| senate.machines.are_ledgers_sound(state.members, &state.rolls),
            ),
            Property::<Self>::always("an owner gives up before its node", |_, state| {
                !state.has_misled_owner
            }),
            Property::<Self>::always("it settles, whole and complete", |_, state| {
                state.ticks <= LEASES_TO_SETTLE * LEASE
            }),
        ]
    }
}

/// Gives the number of states.
fn check(settings: Settings, bounds: FaultBounds) -> usize {
    // `wide` needs a core of each node, and `deep` both cores of either. So only one of them can be seated.
    let scenario = Scenario::builder()
        .node("a", [("cpu", 2)])
        .node("b", [("cpu", 2)])
        .function("half", [("cpu", 1)])
        .function("whole", [("cpu", 2)])
        .service("small", ["half"])
        .service("large", ["whole"])
        .tenant("wide", Tenant::new(["small", "small"]).distinct_nodes().rule(Rule::worth(5.0)))
        .tenant("deep", Tenant::new(["large"]).rule(Rule::worth(3.0)));
    let senate =
        SenateModel { machines: Machines::new(&scenario.build().unwrap(), settings), bounds };
    let checker = senate.checker().finish_when(HasDiscoveries::AnyFailures).spawn_dfs().join();
    if let Some((promise, path)) = checker.discoveries().into_iter().next() {
        panic!("it is not always so that {promise}: {:?}", path.into_actions());
    }
    println!("{bounds:?}: {} states", checker.unique_state_count());
    checker.unique_state_count()
}

#[test]
fn no_order_of_delivery_with_one_fault_breaks_a_promise() {
    let without_faults = check(Settings::paper(), FaultBounds { faults: 0, ..ANY_ONE });
    assert!(check(Settings::paper(), ANY_ONE) > 10 * without_faults);
}

#[test]
#[ignore = "takes minutes and gigabytes in a release build"]
fn nor_does_any_within_wider_bounds() {
    let lossy = |faults| FaultBounds { faults, crashes: 0, has_delays: false, is_brief: false };
    check(Settings::new().polls(2), ANY_ONE);
    check(Settings::paper().pace(Pace::Eager), lossy(1));
    check(Settings::paper(), lossy(3));
    check(Settings::paper(), FaultBounds { crashes: 1, is_brief: true, ..lossy(2) });
}
