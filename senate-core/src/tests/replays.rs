//! What a member does with messages that were meant for an earlier life, or come from the wrong sender.

use super::overhear;
use crate::{
    driver::{Runtime, Settings, Setup, Sim},
    model::{Epoch, NodeId, TenantId, Ticket},
    protocol::{
        Member,
        message::{Address, Control, Incarnation, Message, Order, Outbox},
    },
    scenario::{Scenario, Tenant},
};

/// Two tenants on one node.
fn setup() -> Setup {
    let builder =
        Scenario::builder().node("n", [("cpu", 2)]).function("f", [("cpu", 1)]).service("s", ["f"]);
    let builder = builder.tenant("a", Tenant::new(["s"])).tenant("b", Tenant::new(["s"]));
    Setup::new(&builder.build().unwrap(), &Settings::paper().runtime(Runtime::Sim), || 1).unwrap()
}

/// What the member is sent in a plain run, with each sender.
fn sent_to(member: Address, setup: &Setup) -> Vec<(Address, Message)> {
    let (_, heard) = overhear(&setup.scenario, Settings::paper());
    let to_member = heard.into_iter().filter(|(_, to, _)| *to == member);
    to_member.map(|(from, _, message)| (from, message)).collect()
}

#[test]
fn a_restarted_member_acts_on_nothing_from_its_earlier_life() {
    let setup = setup();
    for address in [Address::Tenant(TenantId(0)), Address::Node(NodeId(0))] {
        let mut member = setup.founder(address);
        let mut out = Outbox::default();
        member.handle(Address::User, Control::Restart(Incarnation(1)).into(), &mut out);
        member.handle(Address::Clerk, Message::Order(Ticket(1), Box::default()), &mut out);
        for (from, message) in sent_to(address, &setup) {
            member.handle(from, message, &mut out);
        }
        assert!(!out.messages.is_empty());
        for (_, answer) in out.messages {
            assert!(
                matches!(&answer, Message::Pulse(pulse) if pulse.identity.is_new)
                    || matches!(answer, Message::Receipt(_, Err(_))),
                "{answer:?}"
            );
        }
    }
}

#[test]
fn only_its_parent_opens_a_sitting_for_a_member() {
    let setup = setup();
    let child = Address::Tenant(TenantId(1));
    let (parent, open) = sent_to(child, &setup).remove(0);
    let answers = |from| {
        let mut out = Outbox::default();
        setup.founder(child).handle(from, open.clone(), &mut out);
        out.messages.len()
    };
    assert_eq!(
        [parent, Address::Tenant(TenantId(7)), Address::Node(NodeId(0))].map(answers),
        [1, 0, 0]
    );
}

#[test]
fn a_recalled_member_asks_its_nodes_before_it_reports_its_seat() {
    let setup = setup();
    let mut out = Outbox::default();
    let mut sim = Sim::new(&setup, setup.journal());
    while sim.step() {}
    let member = sim.tenants.get_mut(TenantId(0)).unwrap();
    let (ticket, _) = Epoch(1).start();
    member.handle(
        Address::Clerk,
        Message::Order(ticket, Box::new(Order { is_from_new_clerk: true, ..Order::default() })),
        &mut out,
    );
    let [(node, Message::Renew(sitting, sent))] = out.messages[..] else {
        panic!("{:?}", out.messages)
    };
    // The refusal of a renewal from before the seat was committed is stale.
    member.handle(node, Message::Renewed(sitting, 0, false), &mut out);
    assert!(member.seat().is_some());
    member.handle(node, Message::Renewed(sitting, sent, false), &mut out);
    assert!(member.seat().is_none());
}
