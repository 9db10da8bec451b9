//! What a node refuses (promise 3), and how its leases end.

use std::sync::Arc;

use crate::{
    election::{
        Certificate, Election, Endorsement, roll_digest, roster_digest,
        tests::{Bid, amounts, elected},
    },
    model::{Amount, FunctionId, NodeId, SittingNo, TenantId, Ticket},
    protocol::{
        Member, Node, Timing,
        message::{
            Address, Census, Counter, Message, Outbox, Refusal, Reservation, SittingStatus, Step,
        },
    },
    scenario::Scenario,
};

const CURRENT: SittingNo = SittingNo(2);
const WINNER: TenantId = TenantId(0);
const LOSER: TenantId = TenantId(1);
const TIMING: Timing = Timing { lease: 8 };

/// The winner has won 2 cpu, and the loser has withdrawn.
fn certificate(sitting: SittingNo, members: usize, endorsers: usize) -> Option<Arc<Certificate>> {
    let bids: [&[Bid]; 2] = [&[(0, 1.0, &[2])], &[]];
    let roll = elected(Election::Greedy, &[&[4]], &bids[..members]);
    let endorse =
        |by| Endorsement { by: TenantId::new(by), roll: roll_digest(sitting, roll.ballots()) };
    Some(Arc::new(Certificate::new(sitting, roll.ballots(), (0..endorsers).map(endorse).collect())))
}

struct Counterparty {
    node: Node,
    out: Outbox,
}

impl Counterparty {
    /// A node of `cpu`, on which each function takes 1.
    fn new(cpu: u32) -> Self {
        let scenario = Scenario::builder()
            .node("n", [("cpu", cpu)])
            .function("f", [("cpu", 1)])
            .build()
            .unwrap();
        let mut this = Self {
            node: Node::new(NodeId(0), true, scenario.catalog, None, TIMING),
            out: Outbox::default(),
        };
        this.census(1, Vec::new());
        this
    }

    fn census(&mut self, ticket: u64, dropped: Vec<TenantId>) {
        let census = Census {
            ticket: Ticket(ticket),
            closed: SittingNo(1),
            dropped,
            with_holders: false,
            priorities: Vec::new(),
        };
        self.node.handle(
            Address::Clerk,
            Message::Census(Arc::new(census), Default::default(), None),
            &mut self.out,
        );
    }

    /// Answers for the clerk too, if the node asks it.
    fn ask(&mut self, from: TenantId, message: Message) -> Option<Result<Step, Refusal>> {
        self.out.messages.clear();
        self.node.handle(Address::Tenant(from), message, &mut self.out);
        if let Some(&(Address::Clerk, Message::Vouch(sitting, _))) = self.out.messages.last() {
            let roster = (sitting == CURRENT)
                .then(|| roster_digest([WINNER, LOSER].into_iter(), crate::model::Scope::WHOLE));
            let status = Box::new(SittingStatus {
                epoch: Default::default(),
                sitting,
                roster,
                catalog: None,
            });
            self.node.handle(Address::Clerk, Message::Vouched(status), &mut self.out);
        }
        match self.out.messages.pop() {
            Some((_, Message::Receipt(_, answer))) => Some(answer),
            _ => None,
        }
    }

    fn reserve(
        &mut self,
        from: TenantId,
        certificate: Option<Arc<Certificate>>,
        functions: usize,
    ) -> Option<Result<Step, Refusal>> {
        let sitting = certificate.as_ref().map_or(CURRENT, |certificate| certificate.sitting);
        let asked = Reservation {
            host: None,
            sitting,
            certificate,
            name: "t".into(),
            bandwidth: Amount::ZERO,
            functions: vec![FunctionId(0); functions].into(),
        };
        self.ask(from, Message::Reserve(Box::new(asked)))
    }

    fn tick(&mut self) {
        self.node.tick(&mut self.out);
    }

    fn uses(&self, cpu: u64) -> bool {
        self.node.ledger.used[..] == amounts(&[cpu])
    }
}

fn assert_refused(
    from: TenantId,
    certificate: Option<Arc<Certificate>>,
    functions: usize,
    why: Refusal,
) {
    let mut node = Counterparty::new(4);
    assert_eq!(node.reserve(from, certificate, functions), Some(Err(why)));
    assert_eq!(node.ask(from, Message::Commit(CURRENT)), Some(Err(Refusal::NoLease)));
    assert!(node.uses(0));
}

#[test]
fn it_refuses_no_certificate() {
    assert_refused(WINNER, None, 2, Refusal::NoCertificate);
}

#[test]
fn it_refuses_a_stale_certificate() {
    assert_refused(WINNER, certificate(SittingNo(1), 2, 2), 2, Refusal::Stale);
}

#[test]
fn it_refuses_a_sitting_that_the_clerk_does_not_vouch_for() {
    assert_refused(WINNER, certificate(SittingNo(3), 2, 2), 2, Refusal::Stale);
}

#[test]
fn a_release_that_overtakes_its_reservation_stands() {
    let mut node = Counterparty::new(4);
    node.ask(WINNER, Message::Release(CURRENT));
    assert_eq!(node.reserve(WINNER, certificate(CURRENT, 2, 2), 2), Some(Err(Refusal::NoLease)));
}

#[test]
fn it_refuses_a_certificate_that_lacks_an_endorsement_or_a_member() {
    assert_refused(WINNER, certificate(CURRENT, 2, 1), 2, Refusal::Incomplete);
    assert_refused(WINNER, certificate(CURRENT, 1, 1), 2, Refusal::Incomplete);
}

#[test]
fn it_refuses_a_roll_other_than_the_one_endorsed() {
    let greedier = elected(Election::Greedy, &[&[4]], &[&[(0, 1.0, &[4])], &[]]);
    let endorsements = certificate(CURRENT, 2, 2).unwrap().endorsements.clone();
    assert_refused(
        WINNER,
        Some(Arc::new(Certificate::new(CURRENT, greedier.ballots(), endorsements))),
        4,
        Refusal::Incomplete,
    );
}

#[test]
fn it_refuses_a_loser() {
    assert_refused(LOSER, certificate(CURRENT, 2, 2), 1, Refusal::NotAWinner);
}

#[test]
fn it_refuses_more_than_was_agreed() {
    assert_refused(WINNER, certificate(CURRENT, 2, 2), 3, Refusal::MoreThanAgreed);
    let mut node = Counterparty::new(4);
    node.reserve(WINNER, certificate(CURRENT, 2, 2), 2);
    assert_eq!(
        node.reserve(WINNER, certificate(CURRENT, 2, 2), 4),
        Some(Err(Refusal::MoreThanAgreed))
    );
}

#[test]
fn it_trusts_its_own_ledger_over_a_certificate() {
    assert_eq!(
        Counterparty::new(1).reserve(WINNER, certificate(CURRENT, 2, 2), 2),
        Some(Err(Refusal::Full))
    );
}

#[test]
fn repeats_are_harmless_and_cannot_revive_a_released_lease() {
    let mut node = Counterparty::new(4);
    for _ in 0..2 {
        assert_eq!(node.reserve(WINNER, certificate(CURRENT, 2, 2), 2), Some(Ok(Step::Reserved)));
        assert_eq!(node.ask(WINNER, Message::Commit(CURRENT)), Some(Ok(Step::Committed)));
        assert!(node.uses(2));
    }
    assert_eq!(node.ask(WINNER, Message::Release(CURRENT)), Some(Ok(Step::Released)));
    assert_eq!(node.reserve(WINNER, certificate(CURRENT, 2, 2), 2), Some(Err(Refusal::NoLease)));
    assert!(node.uses(0));
}

#[test]
fn a_reservation_lasts_while_it_is_renewed_and_no_longer() {
    let mut node = Counterparty::new(4);
    node.reserve(WINNER, certificate(CURRENT, 2, 2), 2);
    for sent in 1..=3 {
        node.ask(WINNER, Message::Renew(CURRENT, sent));
        for _ in 0..TIMING.lease {
            node.tick();
        }
        assert!(node.uses(2));
    }
    node.tick();
    assert!(node.uses(0));
    assert_eq!(node.ask(WINNER, Message::Commit(CURRENT)), Some(Err(Refusal::NoLease)));
}

#[test]
fn repeats_of_old_messages_do_not_extend_a_lease() {
    let mut node = Counterparty::new(4);
    node.reserve(WINNER, certificate(CURRENT, 2, 2), 2);
    node.ask(WINNER, Message::Commit(CURRENT));
    node.ask(WINNER, Message::Renew(CURRENT, 5));
    for _ in 0..TIMING.lease {
        node.tick();
    }
    assert_eq!(node.ask(WINNER, Message::Commit(CURRENT)), Some(Ok(Step::Committed)));
    node.ask(WINNER, Message::Renew(CURRENT, 4));
    node.ask(WINNER, Message::Renew(CURRENT, 5));
    assert!(node.uses(2));
    node.tick();
    assert!(node.uses(0));
}

#[test]
fn room_that_no_census_has_counted_is_announced_in_the_end() {
    let mut node = Counterparty::new(4);
    node.reserve(WINNER, certificate(CURRENT, 2, 2), 2);
    node.census(2, Vec::new());
    node.ask(WINNER, Message::Release(CURRENT));
    for _ in 0..TIMING.lease {
        node.tick();
    }
    assert!(node.out.messages.is_empty());
    node.tick();
    assert!(matches!(node.out.messages[..], [(Address::Clerk, Message::News)]));
}

#[test]
fn a_dropped_member_is_not_heard() {
    let mut node = Counterparty::new(4);
    node.census(2, vec![WINNER]);
    assert_eq!(node.reserve(WINNER, certificate(CURRENT, 2, 2), 2), None);
    assert_eq!(node.out.counts.get(Counter::Stranger), 1);
}
