//! What goes over the wire, what is turned away, and what other members can learn from it.

use std::{collections::BTreeSet, sync::Arc};

use super::overhear;
use crate::{
    driver::{Runtime, Settings, Setup, Sim},
    election::OpenBallot,
    model::{Epoch, NodeId, Rule, SittingNo, TenantId, Ticket},
    protocol::{
        Member,
        message::{
            Address, Codec, Command, Control, Counter, Frame, Identity, Message, Outbox, Pulse,
            SittingStatus,
        },
        sitting::Pace,
    },
    scenario::{Scenario, Tenant},
    testkit::{random_network, random_scenario},
};

const FROM: Address = Address::Tenant(TenantId(3));
const TO: Address = Address::Node(NodeId(1));

fn codec() -> Codec {
    Codec::new(b"one senate")
}

fn rejection(bytes: Vec<u8>) -> Option<Counter> {
    codec().open(TO, Frame::from(bytes)).err()
}

fn frame() -> Vec<u8> {
    codec().seal(FROM, TO, &Message::Commit(SittingNo(7))).bytes
}

/// The `match` is exhaustive, so a new kind of message does not compile until it is listed, and then
/// the test below fails until it sends one.
macro_rules! kinds_of_message {
    ($($kind:ident)*) => {
        const KINDS: &[&str] = &[$(stringify!($kind)),*];

        fn kind_of(message: &Message) -> &'static str {
            match message {
                $(Message::$kind { .. } => stringify!($kind),)*
            }
        }
    };
}

kinds_of_message! {
    Open Down Up Waiting Gossip Flush Certified Reserve Commit Release Renew Renewed Receipt Order Probe
    Pulse News Outdated Catalog Report Suspect Census Balance Vouch Vouched Question Control
}

/// One of each kind that a short run may never send.
fn rare_messages() -> Vec<Message> {
    let catalog = random_network(1).catalog.clone();
    let sitting = SittingNo(4);
    let ticket = Ticket(5);
    let pulse = Pulse { identity: Identity::default(), ticket, probe: Some((ticket, 6)) };
    let status =
        SittingStatus { epoch: Epoch(1), sitting, roster: None, catalog: Some(catalog.clone()) };
    vec![
        Message::Waiting { sitting },
        Message::Release(sitting),
        Message::Renew(sitting, 6),
        Message::Renewed(sitting, 6, true),
        Message::Probe(ticket, 6),
        Message::Pulse(Box::new(pulse)),
        Message::News,
        Message::Outdated,
        Message::Catalog(catalog),
        Message::Suspect(ticket, TenantId(2)),
        Message::Vouch(sitting, 3),
        Message::Vouched(Box::new(status)),
        Control::Command(None, Command::Release(TenantId(2))).into(),
    ]
}

#[test]
fn every_kind_of_message_survives_the_wire_at_its_predicted_size() {
    let mut messages = rare_messages();
    for (seed, &pace) in (0..40).zip(Pace::ALL.iter().cycle()) {
        let settings = Settings::new().pace(pace).loss(0.1).crash("t0", 3 * seed).seed(seed);
        let settings = settings.committee(if seed % 4 < 2 { None } else { Some(2) });
        let (_, heard) = overhear(&random_scenario(seed), settings);
        messages.extend(heard.into_iter().map(|(_, _, message)| message));
    }
    let mut unsent: BTreeSet<_> = KINDS.iter().copied().collect();
    for message in messages {
        let frame = codec().seal(FROM, TO, &message);
        assert_eq!(frame.bytes.len() as u64, message.frame_size(), "{message:?}");
        let (sender, decoded) = codec().open(TO, frame.bytes.clone().into()).unwrap();
        assert_eq!(sender, FROM);
        assert_eq!(codec().seal(FROM, TO, &decoded).bytes, frame.bytes, "{message:?}");
        unsent.remove(kind_of(&decoded));
    }
    assert!(unsent.is_empty(), "no message was of the kinds {unsent:?}");
}

#[test]
fn any_flipped_bit_or_cut_is_noticed() {
    assert_eq!(rejection(frame()), None);
    for position in 0..frame().len() {
        assert_eq!(rejection(frame()[..position].to_vec()), Some(Counter::CutShort));
        let is_in_length = (1..5).contains(&position);
        for bit in 0..8 {
            let mut altered = frame();
            altered[position] ^= 1 << bit;
            assert!(rejection(altered).is_some_and(|why| why == Counter::Altered || is_in_length));
        }
    }
}

#[test]
fn oversized_frames_and_counts_are_refused_without_allocating() {
    assert_eq!(rejection([frame(), vec![0]].concat()), Some(Counter::Oversized));
    let mut too_long = frame();
    too_long[1..5].fill(0xFF);
    assert_eq!(rejection(too_long), Some(Counter::Oversized));
    // `Up`, its sitting and round, and then a list that claims 2^60 entries.
    let payload = [&2_u32.to_le_bytes()[..], &[0; 12], &(1_u64 << 60).to_le_bytes()].concat();
    assert_eq!(rejection(codec().seal_bytes(FROM, TO, &payload).bytes), Some(Counter::Altered));
}

#[test]
fn another_senates_frame_or_another_members_is_refused() {
    let of_another_senate = Codec::new(b"another senate").seal(FROM, TO, &Message::News);
    assert_eq!(rejection(of_another_senate.bytes), Some(Counter::Altered));
    let for_another_member = codec().seal(FROM, Address::Clerk, &Message::News);
    assert_eq!(rejection(for_another_member.bytes), Some(Counter::Stranger));
    let from_the_user = codec().seal(Address::User, TO, &Message::News);
    assert_eq!(rejection(from_the_user.bytes), Some(Counter::Stranger));
}

#[test]
fn strangers_and_old_sittings_are_counted_and_change_nothing() {
    let settings = Settings::new().runtime(Runtime::Sim);
    let setup = Setup::new(&random_scenario(1), &settings, || 1).unwrap();
    let mut sim = Sim::new(&setup, setup.journal());
    while sim.tenants.get(TenantId(0)).unwrap().sitting() == SittingNo(0) {
        sim.step();
    }
    let member = sim.tenants.get_mut(TenantId(0)).unwrap();
    let mut out = Outbox::default();
    let stranger = Address::Tenant(TenantId(99));
    let peer = Address::Tenant(TenantId(1));
    member.handle(stranger, Message::Waiting { sitting: SittingNo(1) }, &mut out);
    member.handle(stranger, Message::Order(Ticket(99), Box::default()), &mut out);
    member.handle(peer, Message::Waiting { sitting: SittingNo(0) }, &mut out);
    sim.clerk.handle(stranger, Message::News, &mut out);
    assert_eq!(out.counts.get(Counter::Stranger), 3);
    assert_eq!(out.counts.get(Counter::Stale), 1);
    assert!(out.messages.is_empty());
}

/// What docs/guarantees.md promises under "Who sees what". Most tests here change something about one
/// tenant, and compare every byte that passes between the tenants.
mod who_sees_what {
    use super::*;

    /// The functions are called `half` and `whole` after what they cost. With `is_renamed` they and their
    /// services have other names, and other ids.
    fn scenario(private: Tenant, is_renamed: bool) -> Scenario {
        let mut builder = Scenario::builder();
        for node in ["a", "b", "c", "d", "e", "f", "g", "h"] {
            builder = builder.node(node, [("cpu", 4)]);
        }
        let large = if is_renamed { "big" } else { "large" };
        builder = if is_renamed {
            let builder = builder.function("two", [("cpu", 2)]).function("one", [("cpu", 1)]);
            builder.service("big", ["two"]).service("little", ["one"])
        } else {
            let builder = builder.function("half", [("cpu", 1)]).function("whole", [("cpu", 2)]);
            builder.service("small", ["half"]).service("large", ["whole"])
        };
        let rival =
            Tenant::new([large, large]).rule(Rule::worth(0.01)).rule(Rule::worth(1.0).node("a"));
        // The first tenant is the root of the tree, so the second sends it all that it has to say.
        builder.tenant("rival", rival).tenant("private", private).build().unwrap()
    }

    /// It values the node `a` at `best`, `b` at `second`, five more a little lower, and `h` at `worst`.
    fn tenant(service: &str, best: f64, second: f64, worst: f64) -> Tenant {
        Tenant::new([service])
            .rule(Rule::worth(80.0))
            .rule(Rule::worth(best).node("a"))
            .rule(Rule::worth(second).node("b"))
            .rule(Rule::worth(worst).node("h"))
    }

    fn between_peers(scenario: &Scenario, settings: &Settings) -> Vec<(Address, Address, Message)> {
        let (_, mut heard) = overhear(scenario, settings.clone());
        heard
            .retain(|(from, to, _)| matches!((from, to), (Address::Tenant(_), Address::Tenant(_))));
        assert!(!heard.is_empty());
        heard
    }

    fn peers_can_tell(one: &Scenario, other: &Scenario, settings: &Settings) -> bool {
        let bytes = |scenario| -> Vec<Vec<u8>> {
            let heard = between_peers(scenario, settings);
            heard
                .iter()
                .map(|(from, to, message)| codec().seal(*from, *to, message).bytes)
                .collect()
        };
        bytes(one) != bytes(other)
    }

    fn without_open_ballots() -> [Settings; 2] {
        [Settings::new().polls(0), Settings::new().pace(Pace::Eager)]
    }

    fn every_method() -> Vec<Settings> {
        [&[Settings::new()][..], &without_open_ballots()].concat()
    }

    fn usual() -> Scenario {
        scenario(tenant("large", 100.0, 95.0, 1.0), false)
    }

    /// The open ballots of each `Up`.
    fn open_ballots(scenario: &Scenario, settings: &Settings) -> Vec<Vec<Arc<OpenBallot>>> {
        let mut all = Vec::new();
        for (_, _, message) in overhear(scenario, settings.clone()).1 {
            if let Message::Up { returns, .. } = message {
                all.push(returns.lists().open_ballots.to_vec());
            }
        }
        all
    }

    #[test]
    fn peers_always_see_a_ballots_total() {
        let richer = scenario(tenant("large", 101.0, 95.0, 1.0), false);
        for settings in every_method() {
            assert!(peers_can_tell(&usual(), &richer, &settings));
        }
    }

    #[test]
    fn peers_never_see_which_function_or_service_it_is() {
        let renamed = scenario(tenant("big", 100.0, 95.0, 1.0), true);
        for settings in every_method() {
            assert!(!peers_can_tell(&usual(), &renamed, &settings));
        }
    }

    #[test]
    fn peers_never_see_a_constraint_or_a_value_far_from_the_best() {
        let constrained = scenario(tenant("large", 100.0, 95.0, 1.0).max_nodes(1), false);
        let other_worst = scenario(tenant("large", 100.0, 95.0, 2.0), false);
        for settings in every_method() {
            assert!(!peers_can_tell(&usual(), &constrained, &settings));
            assert!(!peers_can_tell(&usual(), &other_worst, &settings));
        }
    }

    #[test]
    fn only_open_ballots_show_by_how_much_a_near_favourite_falls_short() {
        let other_second = scenario(tenant("large", 100.0, 96.0, 1.0), false);
        for settings in without_open_ballots() {
            assert!(!peers_can_tell(&usual(), &other_second, &settings));
            assert!(open_ballots(&usual(), &settings).concat().is_empty());
        }
        let shown = open_ballots(&usual(), &Settings::new()).concat();
        let gains: Vec<_> = shown[0].options.iter().map(|option| option.gain.abs()).collect();
        assert!(gains.contains(&5.0), "{gains:?}");
        assert!(peers_can_tell(&usual(), &other_second, &Settings::new()));
    }

    #[test]
    fn without_open_ballots_peers_do_not_see_how_a_demand_splits_into_services() {
        let one_service =
            scenario(Tenant::new(["large"]).rule(Rule::worth(100.0).node("a")), false);
        let two_services = Tenant::new(["small", "small"]).rule(Rule::worth(50.0).node("a"));
        let two_services = scenario(two_services, false);
        for settings in without_open_ballots() {
            assert!(!peers_can_tell(&one_service, &two_services, &settings));
        }
    }

    #[test]
    fn a_tenant_shows_at_most_five_options_for_a_part_or_five_poll_answers() {
        let mut most_options = 0;
        for seed in 0..12 {
            let scenario = if seed % 2 == 0 { random_scenario(seed) } else { random_network(seed) };
            for shown in open_ballots(&scenario, &Settings::new()) {
                for ballot in &shown {
                    assert!(shown.iter().filter(|other| other.row == ballot.row).count() <= 5);
                    for options in ballot.parts() {
                        most_options = most_options.max(options.len());
                    }
                }
            }
        }
        assert!((2..=5).contains(&most_options), "{most_options}");
    }

    #[test]
    fn a_node_learns_only_the_functions_that_it_hosts() {
        let mut reservations = 0;
        for seed in 0..12 {
            let (outcome, heard) = overhear(&random_scenario(seed), Settings::new());
            let tenants: Vec<_> = outcome.tenants().collect();
            for (from, to, message) in heard {
                let Message::Reserve(reservation) = message else { continue };
                let (Address::Tenant(owner), Address::Node(node)) = (from, to) else {
                    panic!("{from:?} has asked {to:?} to reserve");
                };
                // A seat that the owner has lost again leaves nothing to compare with.
                let Some(seat) = tenants[owner.index()].embedding() else { continue };
                let here = seat.placements().iter().filter(|placement| placement.node == node);
                let mut hosted: Vec<_> = here.map(|placement| placement.function).collect();
                let mut told = reservation.functions.to_vec();
                hosted.sort();
                told.sort();
                assert_eq!(told, hosted, "seed {seed}");
                reservations += 1;
            }
        }
        assert!(reservations > 0);
    }
}
