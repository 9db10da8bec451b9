//! A host that has joined, and then tries to act for another.

use std::sync::Arc;

use super::{
    cluster::TestCluster,
    fixtures::{NamedKey, cache, one_node},
};
use crate::{
    driver::Settings,
    election::{BallotBody, Certificate, Endorsement, Row},
    host::internal::{Applicant, HostRole, Licence, Register, Signer, StoredEntry},
    model::{Digest, NodeId, SittingNo, TenantId, Ticket},
    protocol::message::{Address, Control, Counter, Message, Order, Reservation, SeatAction},
    scenario::{Change, Family, Registry},
};

const VICTIM: Address = Address::Tenant(TenantId(1024));
const EDGE: Address = Address::Node(NodeId(0));

/// `rack` has the nodes and the clerk, and `shop` the victim, seated in the first sitting.
fn three_hosts() -> TestCluster {
    let mut cluster = TestCluster::new(0);
    for (name, nodes) in [("rack", None), ("shop", Some(vec![])), ("rogue", Some(vec![]))] {
        cluster.join(name, &one_node(), &Settings::new(), &HostRole::Own(nodes)).unwrap();
    }
    cluster.settle().unwrap();
    cluster.apply("shop", &Change::submit("victim", cache(1.0))).unwrap();
    assert_eq!(cluster.settle().unwrap().seated(), 1);
    cluster
}

fn append(register: &mut Register, host: &str, bytes: &[u8]) {
    register.read(StoredEntry { number: register.entries + 1, host, bytes });
}

fn keeps_its_seat(cluster: &mut TestCluster) -> bool {
    let sittings =
        |cluster: &mut TestCluster| cluster.host("rack").gateway.counts.get(Counter::Sittings);
    let before = sittings(cluster);
    cluster.tick(60);
    cluster.settle().unwrap().seated() == 1 && sittings(cluster) == before
}

#[test]
fn no_host_speaks_for_anothers_tenant_or_node_or_for_the_clerk() {
    let order = Order { action: SeatAction::Vacate, ..Order::default() };
    let vacate = Message::Order(Ticket(999), Box::new(order));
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
        let mut cluster = three_hosts();
        let mut registry = Registry::new(&one_node());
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
fn an_endorsement_gets_in_only_with_the_signature_of_its_authors_host() {
    let rogue = TenantId(2048);
    for (author, is_refused) in [(TenantId(1024), true), (rogue, false)] {
        let endorsement = Endorsement { by: author, roll: Digest::of_bytes(b"a roll") };
        let certificate = Arc::new(Certificate::new(SittingNo(2), [].iter(), vec![endorsement]));
        let reservation = Reservation {
            sitting: SittingNo(2),
            certificate: Some(certificate.clone()),
            name: "rogue".into(),
            host: None,
            functions: Default::default(),
            bandwidth: Default::default(),
        };
        let order = Order { action: SeatAction::Yield(certificate.clone()), ..Order::default() };
        let carriers = [
            Message::Reserve(Box::new(reservation)),
            Message::Certified(certificate),
            Message::Order(Ticket(1), Box::new(order)),
        ];
        for message in carriers {
            let mut cluster = three_hosts();
            cluster.host("rogue").gateway.send(Address::Tenant(rogue), EDGE, message);
            cluster.carry_all();
            let refusals = cluster.host("rack").gateway.counts.get(Counter::Altered);
            assert_eq!(refusals, u64::from(is_refused));
        }
    }
}

#[test]
fn a_member_does_not_endorse_a_ballot_that_was_changed_on_its_way() {
    let mut cluster =
        TestCluster::in_parts(&Family::Paper.generate(2, 0).unwrap(), &Settings::paper(), 2);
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
    let envelope = cluster.host("shop").gateway.take_output().envelopes.remove(0).bytes;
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
        Applicant::new(&one_node(), &Settings::new(), &HostRole::Own(Some(vec![])), false).unwrap();
    let mut register = Register::new(Some("root".into()), key(""));
    let why = applicant.entry(&register, true, &signer("a", "root", "a", true)).unwrap_err();
    assert!(why.contains("a guest cannot start it"), "{why}");
    let founding = applicant.entry(&register, true, &signer("a", "root", "a", false)).unwrap();
    append(&mut register, "a", &founding);
    for (writer, signer, is_in) in [
        ("b", signer("b", "other", "b", false), false),
        ("b", signer("b", "root", "c", false), false),
        ("c", signer("b", "root", "b", false), false),
        ("b", Signer { licence: None, ..signer("b", "root", "b", false) }, false),
        ("b", signer("b", "root", "b", true), true),
    ] {
        let entry = applicant.entry(&register, false, &signer).unwrap();
        append(&mut register, writer, &entry);
        assert_eq!(register.find("b").is_some(), is_in);
    }
    append(&mut register, "a", &founding);
    assert_eq!(
        (register.generation, register.hosts().len()),
        (1, 2),
        "an entry cannot be repeated"
    );
}
