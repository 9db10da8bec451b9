//! An exhaustive check of the real state machines, with stateright.
//!
//! Two or three tenants compete for two nodes, in one sitting or in two committees. Messages arrive in every order, and all members tick once none is on
//! its way. A bounded number of faults strike at any point.

mod machines;

use machines::{CLERK, FIRST_TENANT, LEASE, Machines, MemberStates, Number, Stimulus};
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
/// What a check of committees must reach.
const TWO_COMMITTEES: &str = "two committees of one sitting are certified";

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

/// Messages are given by their position, and members by theirs in `MemberStates`.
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
            if self.machines.seat(state.members[FIRST_TENANT + owner.index()]) == Some(sitting) {
                state.has_misled_owner = true;
            }
        }
    }

    fn deliver(&self, state: &mut ModelState, message: Number) {
        self.act(state, self.machines.receiver(message), Stimulus::Message(message));
    }

    fn tick_all(&self, state: &mut ModelState) {
        for member in 0..self.machines.members() {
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
            for member in CLERK + 1..self.machines.members() {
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
            Property::<Self>::sometimes(TWO_COMMITTEES, |senate, state| {
                senate.machines.has_two_committees(&state.rolls)
            }),
        ]
    }
}

/// Who competes for the nodes `a` and `b`, of two cores each.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Cast {
    /// `wide` needs a core of each node, and `deep` both cores of either. So only one of them can be seated.
    Whole,
    /// Each of two tenants is a committee, with a node that its ballot calls number 0. Either would also take the
    /// other's node.
    TwoAlone,
    /// Two compete for `a` in one committee, and a third has `b` in the other.
    PairAndOne,
}

impl Cast {
    fn machines(self, settings: Settings) -> Machines {
        let builder = Scenario::builder()
            .node("a", [("cpu", 2)])
            .node("b", [("cpu", 2)])
            .function("half", [("cpu", 1)])
            .function("whole", [("cpu", 2)])
            .service("small", ["half"])
            .service("large", ["whole"]);
        let wide = Tenant::new(["small", "small"]).distinct_nodes().rule(Rule::worth(5.0));
        let deep = Tenant::new(["large"]).rule(Rule::worth(3.0));
        let on = |node, worth| Tenant::new(["large"]).rule(Rule::worth(worth).node(node));
        let (builder, committee) = match self {
            Self::Whole => (builder.tenant("wide", wide).tenant("deep", deep), usize::MAX),
            Self::TwoAlone => (builder.tenant("left", deep.clone()).tenant("right", deep), 1),
            Self::PairAndOne => {
                let pair = builder.tenant("rich", on("a", 5.0)).tenant("poor", on("a", 3.0));
                (pair.tenant("apart", on("b", 1.0)), 2)
            }
        };
        Machines::new(&builder.build().unwrap(), settings, committee)
    }
}

/// Gives the number of states.
fn check(cast: Cast, settings: Settings, bounds: FaultBounds) -> usize {
    let senate = SenateModel { machines: cast.machines(settings), bounds };
    let checker = senate.checker().finish_when(HasDiscoveries::AnyFailures).spawn_dfs().join();
    let mut discoveries = checker.discoveries();
    let has_committees = discoveries.remove(TWO_COMMITTEES).is_some();
    if let Some((promise, path)) = discoveries.into_iter().next() {
        panic!("it is not always so that {promise}: {:?}", path.into_actions());
    }
    assert_eq!(has_committees, cast != Cast::Whole);
    println!("{cast:?}, {bounds:?}: {} states", checker.unique_state_count());
    checker.unique_state_count()
}

const NONE: FaultBounds = FaultBounds { faults: 0, ..ANY_ONE };

fn lossy(faults: u8) -> FaultBounds {
    FaultBounds { faults, crashes: 0, has_delays: false, is_brief: false }
}

#[test]
fn no_order_of_delivery_with_one_fault_breaks_a_promise() {
    let without_faults = check(Cast::Whole, Settings::paper(), NONE);
    assert!(check(Cast::Whole, Settings::paper(), ANY_ONE) > 10 * without_faults);
}

#[test]
fn nor_does_any_while_two_committees_sit() {
    check(Cast::PairAndOne, Settings::new().polls(2), NONE);
    let without_faults = check(Cast::PairAndOne, Settings::paper(), NONE);
    assert!(check(Cast::PairAndOne, Settings::paper(), lossy(1)) > 10 * without_faults);
}

#[test]
#[ignore = "takes minutes and gigabytes in a release build"]
fn nor_does_any_within_wider_bounds() {
    check(Cast::Whole, Settings::new().polls(2), ANY_ONE);
    check(Cast::Whole, Settings::paper().pace(Pace::Eager), lossy(1));
    check(Cast::Whole, Settings::paper(), lossy(3));
    check(Cast::Whole, Settings::paper(), FaultBounds { crashes: 1, is_brief: true, ..lossy(2) });
}

#[test]
#[ignore = "visits four million states"]
fn nor_does_any_among_committees_within_wider_bounds() {
    check(Cast::TwoAlone, Settings::paper(), FaultBounds { is_brief: true, ..ANY_ONE });
}
