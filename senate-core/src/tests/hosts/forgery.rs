//! A host that has joined, and then tries to act for another.

use std::sync::Arc;

use super::{Cluster, cache, cluster::NamedKey, one_node};
use crate::{
    driver::Settings,
    election::{BallotBody, Certificate, Endorsement, Row},
    host::{Applicant, Licence, Register, Role, Signer},
    model::{Digest, NodeId, SittingNo, TenantId, Ticket, decode_exactly, to_bytes},
    protocol::message::{Address, Control, Counter, Message, Order, Reservation},
    scenario::{Change, Family, Registry},
};

const VICTIM: Address = Address::Tenant(TenantId(1024));
const EDGE: Address = Address::Node(NodeId(0));

/// `rack` has the nodes and the clerk, and `shop` the victim, seated in the first sitting.
fn three_hosts() -> Cluster {
    let mut cluster = Cluster::new(0);
    for (name, nodes) in [("rack", None), ("shop", Some(vec![])), ("rogue", Some(vec![]))] {
        cluster.join(name, &one_node(), &Settings::new(), &Role::Own(nodes)).unwrap();
    }
    cluster.settle().unwrap();
    cluster.apply("shop", &Change::submit("victim", cache(1.0))).unwrap();
    assert_eq!(cluster.settle().unwrap().seated(), 1);
    cluster
}

fn keeps_its_seat(cluster: &mut Cluster) -> bool {
    let sittings =
        |cluster: &mut Cluster| cluster.host("rack").gateway.counts.get(Counter::Sittings);
    let before = sittings(cluster);
    (0..60).for_each(|_| cluster.tick());
    cluster.settle().unwrap().seated() == 1 && sittings(cluster) == before
}

#[test]
fn no_host_speaks_for_anothers_tenant_or_node_or_for_the_clerk() {
    let vacate = Message::Order(
        Ticket(999),
        Box::new(Order {
            action: crate::protocol::message::SeatAction::Vacate,
            ..Order::default()
        }),
    );
    let forgeries = [
        (VICTIM, EDGE, Message::Release(SittingNo(1)), "shop"),
        (EDGE, VICTIM, Message::Renewed(SittingNo(1), 999, false), "rack"),
        (Address::Clerk, VICTIM, vacate, "rack"),
    ];
    for (from, to, message, owner) in forgeries {
        for (sender, is_obeyed) in [("rogue", false), (owner, true)] {
            let mut cluster = three_hosts();
            cluster.host(sender).gateway.send(from, to, message.clone());
            assert_eq!(keeps_its_seat(&mut cluster), !is_obeyed, "{message:?} from {sender}");
        }
    }
    let mut cluster = three_hosts();
    cluster.host("rogue").gateway.send(Address::User, VICTIM, Control::Leave.into());
    assert!(keeps_its_seat(&mut cluster));
}

#[test]
fn no_host_releases_anothers_tenant() {
    for (sender, is_obeyed) in [("rogue", false), ("shop", true)] {
        let (mut cluster, mut registry) = (three_hosts(), Registry::new(&one_node()));
        registry.next_id = 1024;
        registry.accept(&Change::submit("victim", cache(1.0)), false).unwrap();
        cluster
            .host(sender)
            .gateway
            .apply(registry.accept(&Change::release("victim"), false).unwrap());
        assert_eq!(keeps_its_seat(&mut cluster), !is_obeyed);
    }
}

#[test]
fn an_endorsement_gets_in_only_with_the_seal_of_its_authors_host() {
    let rogue = TenantId(2048);
    for (author, is_refused) in [(TenantId(1024), true), (rogue, false)] {
        let mut cluster = three_hosts();
        let mut certificate: Certificate =
            decode_exactly(&to_bytes((SittingNo(2), [(); 0].as_slice(), [(); 0].as_slice())))
                .unwrap();
        certificate
            .endorsements
            .push(Endorsement { by: author, roll: Digest::of_bytes(b"a roll") });
        let (name, functions, bandwidth) = ("rogue".into(), Default::default(), Default::default());
        let asked = Reservation {
            sitting: SittingNo(2),
            certificate: Some(certificate.into()),
            name,
            host: None,
            functions,
            bandwidth,
        };
        cluster.host("rogue").gateway.send(
            Address::Tenant(rogue),
            EDGE,
            Message::Reserve(Box::new(asked)),
        );
        cluster.carry(usize::MAX);
        assert_eq!(
            cluster.host("rack").gateway.counts.get(Counter::Altered),
            u64::from(is_refused)
        );
    }
}

#[test]
fn a_member_does_not_endorse_a_ballot_that_was_changed_on_its_way() {
    let mut cluster =
        Cluster::in_parts(&Family::Paper.generate(2, 0).unwrap(), &Settings::paper(), 2);
    cluster.host("1").tamper = |message| {
        if let Message::Up { returns, .. } = message
            && let [ballot] = &returns.lists().ballots[..]
        {
            let withdrawal =
                BallotBody::withdrawal(ballot.author, Row(1), ballot.sequence, ballot.cast);
            **returns = Default::default();
            returns.lists_mut().ballots.push(Arc::new(withdrawal));
        }
    };
    cluster.carry(200);
    cluster.host("1").tamper = |_| {};
    assert!(cluster.outcome().is_none(), "the nodes must refuse every certificate");
    assert_eq!(cluster.settle().unwrap().seated(), 2);
}

#[test]
fn an_envelope_with_any_byte_changed_is_refused() {
    let mut cluster = three_hosts();
    cluster.host("shop").gateway.send(VICTIM, EDGE, Message::Release(SittingNo(1)));
    let (_, envelope) = cluster.host("shop").gateway.take_effects().envelopes.remove(0);
    for at in 0..envelope.len() {
        let mut changed = envelope.clone();
        changed[at] ^= 1;
        cluster.host("rack").gateway.receive(&changed);
        cluster.host("rack").gateway.receive(&envelope[..at]);
    }
    assert!(keeps_its_seat(&mut cluster));
    cluster.host("rack").gateway.receive(&envelope);
    assert!(!keeps_its_seat(&mut cluster));
}

#[test]
fn the_register_takes_only_what_a_licensed_host_has_signed_for_that_place() {
    let key = |name: &str| Arc::new(NamedKey(name.into()));
    let signer = |name: &str, authority: &str, licensed: &str, is_guest| Signer {
        name: name.into(),
        nonce: 1,
        keys: key(name),
        licence: Some(Licence::new(&*key(authority), licensed, name, is_guest)),
    };
    let applicant =
        Applicant::new(&one_node(), &Settings::new(), &Role::Own(Some(vec![])), false).unwrap();
    let mut register = Register::new(Some("root".into()), key(""));
    let why = applicant.entry(&register, true, &signer("a", "root", "a", true)).unwrap_err();
    assert!(why.contains("a guest cannot start it"), "{why}");
    let founding = applicant.entry(&register, true, &signer("a", "root", "a", false)).unwrap();
    register.read((1, "a", &founding));
    for (writer, signer, is_in) in [
        ("b", signer("b", "other", "b", false), false),
        ("b", signer("b", "root", "c", false), false),
        ("c", signer("b", "root", "b", false), false),
        ("b", Signer { licence: None, ..signer("b", "root", "b", false) }, false),
        ("b", signer("b", "root", "b", true), true),
    ] {
        let entry = applicant.entry(&register, false, &signer).unwrap();
        register.read((register.entries + 1, writer, &entry));
        assert_eq!(register.find("b").is_some(), is_in);
    }
    register.read((register.entries + 1, "a", &founding));
    assert_eq!(
        (register.generation, register.cards().len()),
        (1, 2),
        "an entry cannot be repeated"
    );
}
