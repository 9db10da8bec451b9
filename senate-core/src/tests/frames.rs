//! What goes over the wire, and what is turned away.

use std::{collections::HashSet, mem::discriminant};

use super::overhear;
use crate::{
    auction::Ask,
    driver::{Runtime, Settings, Setup, Sim},
    model::{NodeId, Rule, SittingNo, TenantId, Ticket},
    protocol::{
        Member,
        message::{Address, Codec, Counter, Frame, Message, Outbox},
        sitting::{Pace, Returns},
    },
    scenario::{Scenario, Tenant},
    testkit::random_scenario,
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

#[test]
fn every_kind_of_message_survives_the_wire_at_its_predicted_size() {
    let mut kinds = HashSet::new();
    for (seed, pace) in (0..40).zip(Pace::ALL.iter().cycle()) {
        let settings = Settings::new().pace(*pace).loss(0.1).crash("t0", 3 * seed).seed(seed);
        for (from, to, message) in overhear(&random_scenario(seed), settings).1 {
            let frame = codec().seal(from, to, &message);
            assert_eq!(frame.bytes.len() as u64, message.frame_size(), "{message:?}");
            let (sender, decoded) = codec().open(to, frame.bytes.clone().into()).unwrap();
            assert_eq!((sender, codec().seal(from, to, &decoded).bytes), (from, frame.bytes));
            kinds.insert(discriminant(&message));
        }
    }
    assert!(kinds.len() >= 18, "only {} kinds were sent", kinds.len());
}

#[test]
fn any_flipped_bit_or_cut_is_noticed() {
    assert_eq!(rejection(frame()), None);
    for at in 0..frame().len() {
        assert_eq!(rejection(frame()[..at].to_vec()), Some(Counter::CutShort));
        for bit in 0..8 {
            let mut altered = frame();
            altered[at] ^= 1 << bit;
            let in_length = (1..5).contains(&at);
            assert!(rejection(altered).is_some_and(|why| why == Counter::Altered || in_length));
        }
    }
}

#[test]
fn oversized_frames_and_counts_are_refused_without_allocating() {
    assert_eq!(rejection([frame(), vec![0]].concat()), Some(Counter::Oversized));
    let mut boastful = frame();
    boastful[1..5].fill(0xFF);
    assert_eq!(rejection(boastful), Some(Counter::Oversized));
    // `Up`, its sitting and round, and then a list that claims 2^60 entries.
    let payload = [&2_u32.to_le_bytes()[..], &[0; 12], &(1_u64 << 60).to_le_bytes()].concat();
    assert_eq!(rejection(codec().seal_bytes(FROM, TO, &payload).bytes), Some(Counter::Altered));
}

#[test]
fn a_message_that_misstates_its_own_size_is_refused() {
    let mut returns = Box::<Returns>::default();
    returns.lists_mut().asks.push(Ask::new(0, 1.0));
    let up = Message::Up { sitting: SittingNo(1), round: 0, returns };
    let sealed = codec().seal(FROM, TO, &up).bytes;
    let mut payload = sealed[15..sealed.len() - 32].to_vec();
    assert_eq!(rejection(codec().seal_bytes(FROM, TO, &payload).bytes), None);
    // The size of the lists comes last.
    let at = payload.len() - 8;
    payload[at..at + 8].fill(0xFF);
    assert_eq!(rejection(codec().seal_bytes(FROM, TO, &payload).bytes), Some(Counter::Altered));
}

#[test]
fn another_senates_frame_or_another_members_is_refused() {
    assert_eq!(
        rejection(Codec::new(b"another senate").seal(FROM, TO, &Message::News).bytes),
        Some(Counter::Altered)
    );
    assert_eq!(
        rejection(codec().seal(FROM, Address::Clerk, &Message::News).bytes),
        Some(Counter::Stranger)
    );
}

#[test]
fn strangers_and_old_sittings_are_counted_and_change_nothing() {
    let setup =
        Setup::new(&random_scenario(1), &Settings::new().runtime(Runtime::Sim), || 1).unwrap();
    let mut sim = Sim::new(&setup, setup.journal());
    while sim.tenants.get(TenantId(0)).unwrap().sitting() == SittingNo(0) {
        sim.step();
    }
    let (member, mut out) = (sim.tenants.get_mut(TenantId(0)).unwrap(), Outbox::default());
    let stranger = Address::Tenant(TenantId(99));
    member.handle(stranger, Message::Waiting { sitting: SittingNo(1) }, &mut out);
    member.handle(stranger, Message::Order(Ticket(99), Box::default()), &mut out);
    member.handle(
        Address::Tenant(TenantId(1)),
        Message::Waiting { sitting: SittingNo(0) },
        &mut out,
    );
    sim.clerk.handle(stranger, Message::News, &mut out);
    assert_eq!(
        (out.counts.get(Counter::Stranger), out.counts.get(Counter::Stale), out.messages.len()),
        (3, 1, 0)
    );
}

/// Promise 7: tenants that differ in functions, in how utility splits over services and in what
/// they would have liked next, but not in votes and demand, look the same to their peers.
#[test]
fn peers_cannot_tell_placements_or_utilities_apart() {
    let traffic = |tenant: Tenant, pace| {
        let scenario = Scenario::builder()
            .node("a", [("cpu", 4)])
            .node("b", [("cpu", 4)])
            .function("half", [("cpu", 1)])
            .function("whole", [("cpu", 2)])
            .service("small", ["half"])
            .service("large", ["whole"])
            .tenant("rival", Tenant::new(["large", "large"]).rule(Rule::worth(1.0).node("a")))
            .tenant("private", tenant);
        let (_, heard) = overhear(&scenario.build().unwrap(), Settings::new().pace(pace));
        let between_peers = heard
            .into_iter()
            .filter(|(from, to, _)| matches!((from, to), (Address::Tenant(_), Address::Tenant(_))));
        between_peers
            .map(|(from, to, message)| codec().seal(from, to, &message).bytes)
            .collect::<Vec<_>>()
    };
    let one = |value| Tenant::new(["large"]).rule(Rule::worth(value).node("a"));
    let two =
        Tenant::new(["small", "small"]).rule(Rule::worth(0.5)).rule(Rule::worth(50.0).node("a"));
    for &pace in Pace::ALL {
        assert!(traffic(one(100.0), pace) == traffic(two.clone(), pace));
        assert!(traffic(one(100.0), pace) != traffic(one(101.0), pace));
    }
}
