//! An exhaustive check of the real state machines, with stateright.
//!
//! Two tenants compete for two nodes. Messages arrive in every order, and all members tick once none is on
//! its way. A bounded number of faults strike at any point.

mod machines;

use machines::{Id, Input, Machines};
use smallvec::SmallVec;
use stateright::{Checker, HasDiscoveries, Model, Property};

use crate::{
    driver::Settings,
    model::{NodeId, Rule, TenantId},
    protocol::{
        message::{Address, Tick},
        sitting::Pace,
    },
    scenario::{Scenario, Tenant},
};

/// A senate must be right within so many leases of its last fault.
const LEASES_TO_SETTLE: Tick = 12;
/// With faults to spare, a senate that is right is followed for so many ticks, which take in a renewal.
const TICKS_AT_REST: Tick = 3;
const CLERK: usize = 4;
const MEMBERS: [Address; 5] = [
    Address::Tenant(TenantId(0)),
    Address::Tenant(TenantId(1)),
    Address::Node(NodeId(0)),
    Address::Node(NodeId(1)),
    Address::Clerk,
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    members: [Id; 5],
    /// In order.
    messages: SmallVec<[Id; 12]>,
    /// Every roll that an orchestrator has seen certified, in order.
    rolls: SmallVec<[Id; 4]>,
    faults_left: u8,
    crashes: u8,
    /// Since the last fault.
    ticks: Tick,
    is_settled: bool,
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

struct Senate {
    machines: Machines,
    bounds: Bounds,
}

#[derive(Clone, Copy, Debug)]
struct Bounds {
    faults: u8,
    /// How many of them may be crashes or restarts, and whether any may be a delay.
    crashes: u8,
    has_delays: bool,
    /// Whether they end with the first tick, and so all strike in the first sitting and its deployment.
    is_brief: bool,
}

const ANY_ONE: Bounds = Bounds { faults: 1, crashes: 1, has_delays: true, is_brief: false };

impl Senate {
    fn act(&self, state: &mut State, member: usize, input: Input) {
        let step = self.machines.step(state.members[member], input);
        state.members[member] = step.next;
        state.messages.extend_from_slice(&step.sent);
        state.rolls.extend(step.roll.filter(|roll| !state.rolls.contains(roll)));
        state.is_settled = step.is_settled.unwrap_or(state.is_settled);
        state.has_misled_owner |= step.expired.iter().any(|&(owner, sitting)| {
            self.machines.seat(state.members[owner.index()]) == Some(sitting)
        });
    }

    fn is_right(&self, state: &State) -> bool {
        state.is_settled && self.machines.are_right(state.members)
    }
}

impl Model for Senate {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let (messages, rolls, crashes, ticks, is_settled, has_misled_owner) = Default::default();
        let mut state = State {
            members: self.machines.founders(),
            messages,
            rolls,
            faults_left: self.bounds.faults,
            crashes,
            ticks,
            is_settled,
            has_misled_owner,
        };
        self.act(&mut state, CLERK, Input::Start);
        vec![state]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        let positions = 0..state.messages.len();
        actions.extend(positions.clone().map(Action::Deliver));
        if positions.is_empty()
            && (!self.is_right(state) || (state.faults_left > 0 && state.ticks < TICKS_AT_REST))
        {
            actions.push(Action::Tick);
        }
        if state.faults_left > 0 {
            actions.extend(positions.clone().flat_map(|at| [Action::Lose(at), Action::Repeat(at)]));
            actions
                .extend((self.bounds.has_delays && !positions.is_empty()).then_some(Action::Delay));
        }
        if state.faults_left > 0 && state.crashes < self.bounds.crashes {
            actions.extend(
                (0..CLERK).flat_map(|member| [Action::Crash(member), Action::Restart(member)]),
            );
            actions.push(Action::ReplaceClerk);
        }
    }

    fn next_state(&self, last: &State, action: Action) -> Option<State> {
        let mut state = last.clone();
        if !matches!(action, Action::Deliver(_) | Action::Tick) {
            (state.faults_left, state.ticks) = (state.faults_left - 1, 0);
        }
        match action {
            Action::Deliver(at) | Action::Repeat(at) => {
                let message = if action == Action::Deliver(at) {
                    state.messages.remove(at)
                } else {
                    state.messages[at]
                };
                self.act(&mut state, self.machines.receiver(message), Input::Message(message));
            }
            Action::Lose(at) => _ = state.messages.remove(at),
            Action::Tick | Action::Delay => {
                (0..MEMBERS.len()).for_each(|member| self.act(&mut state, member, Input::Tick));
                state.ticks += 1;
                state.faults_left *= u8::from(!self.bounds.is_brief);
            }
            Action::Crash(member) => self.act(&mut state, member, Input::Crash),
            Action::Restart(member) => {
                self.act(&mut state, member, Input::Restart(last.crashes + 1))
            }
            Action::ReplaceClerk => self.act(&mut state, CLERK, Input::Succeed(last.crashes + 1)),
        }
        state.crashes += u8::from(matches!(
            action,
            Action::Crash(_) | Action::Restart(_) | Action::ReplaceClerk
        ));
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
            Property::<Self>::always("it settles, whole and complete", |senate, state| {
                state.ticks <= LEASES_TO_SETTLE * senate.machines.lease()
            }),
        ]
    }
}

/// Gives the number of states.
fn check(settings: Settings, bounds: Bounds) -> usize {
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
    let senate = Senate { machines: Machines::new(&scenario.build().unwrap(), settings), bounds };
    let checker = senate.checker().finish_when(HasDiscoveries::AnyFailures).spawn_dfs().join();
    if let Some((promise, path)) = checker.discoveries().into_iter().next() {
        panic!("it is not always so that {promise}: {:?}", path.into_actions());
    }
    println!("{bounds:?}: {} states", checker.unique_state_count());
    checker.unique_state_count()
}

#[test]
fn no_order_of_delivery_with_one_fault_breaks_a_promise() {
    assert!(
        check(Settings::paper(), ANY_ONE)
            > 10 * check(Settings::paper(), Bounds { faults: 0, ..ANY_ONE })
    );
}

#[test]
#[ignore = "takes minutes and gigabytes in a release build"]
fn nor_does_any_within_wider_bounds() {
    let lossy = |faults| Bounds { faults, crashes: 0, has_delays: false, is_brief: false };
    check(Settings::new().polls(2), ANY_ONE);
    check(Settings::paper().pace(Pace::Eager), lossy(1));
    check(Settings::paper(), lossy(3));
    check(Settings::paper(), Bounds { crashes: 1, is_brief: true, ..lossy(2) });
}
