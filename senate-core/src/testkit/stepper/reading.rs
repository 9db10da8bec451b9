//! What a test can read between steps.

use std::collections::BTreeMap;

use super::{
    Stepper,
    barriers::Barrier,
    error::StepError,
    ledger::LedgerView,
    member::MemberName,
    message::MessageView,
    roll::{BallotView, RollView},
};
use crate::{
    driver::RunError,
    election::View,
    model::{ScenarioError, ScenarioErrorKind::Conflict, TenantId},
    outcome::{Event, Outcome, Placed, PlacementReport},
    protocol::{
        Orchestrator,
        message::{Address, Breakdown},
        sitting::Sitting,
    },
};

/// Reading the members. No read changes what the senate does next.
impl Stepper {
    /// The last settled state. Before the first, nobody is seated.
    pub fn outcome(&self) -> Outcome {
        self.sim.observer.outcome()
    }

    /// Every event so far, oldest first.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The clerk, the orchestrators that have not left, and the owners of all nodes and links.
    pub fn members(&self) -> Vec<MemberName> {
        let mut members = vec![Address::Clerk];
        members.extend(self.sim.tenants.iter().map(|(id, _)| Address::Tenant(id)));
        members.extend(self.names.catalog.rows().map(Address::Node));
        members.into_iter().map(|member| self.names.member_name(member)).collect()
    }

    /// The messages that have been sent, and neither delivered nor lost. Their order is not that of delivery.
    pub fn in_flight(&self) -> Vec<MessageView> {
        let router = &self.sim.router;
        let view = |to, packet, is_held| MessageView {
            is_held,
            ..MessageView::new(to, packet, router, &self.names)
        };
        let mut messages = Vec::new();
        for (to, packet) in self.barriers.held() {
            messages.push(view(*to, packet, true));
        }
        for (to, packet) in &self.sim.ready {
            messages.push(view(*to, packet, false));
        }
        for (to, packet) in self.sim.network.delayed() {
            match self.barriers.in_way_of(to, packet, router) {
                Some(Barrier::Drop) => {}
                barrier => messages.push(view(to, packet, barrier == Some(Barrier::Hold))),
            }
        }
        messages
    }

    /// The newest ballot that the tenant's orchestrator has cast in the sitting of its [`roll`](Self::roll).
    /// There is none during the polls. An offer to trade up counts once it is accepted.
    ///
    /// # Errors
    ///
    /// It fails if there is no such tenant, or it has left.
    pub fn ballot(&self, tenant: &str) -> Result<Option<BallotView>, ScenarioError> {
        let (id, member) = self.orchestrator(tenant)?;
        let (ballot, scope) = match (member.progress(), self.sittings.certificate(id, member)) {
            (Some(progress), _) => (progress.ballot, progress.sitting.scope()),
            (None, Some(end)) => (end.ballot(id), &end.scope),
            (None, None) => return Ok(None),
        };
        Ok(ballot.map(|ballot| BallotView::new(ballot, scope, &self.names)))
    }

    /// The ballots that the tenant's orchestrator knows, and who outvoted whom on which node.
    ///
    /// # Errors
    ///
    /// It fails if there is no such tenant, or it has left. In eager pace it holds an election, so it also
    /// fails if your own election rule does.
    pub fn roll(&self, tenant: &str) -> Result<RollView, StepError> {
        let (id, member) = self.orchestrator(tenant)?;
        let Some(progress) = member.progress() else {
            let certificate = self.sittings.certificate(id, member);
            let certified = certificate.map(|end| RollView::of_certificate(end, &self.names));
            return Ok(certified.unwrap_or_default());
        };
        let mut roll = RollView::default();
        if let Some(view) = progress.view {
            roll = self.elect_on(view, progress.sitting, member).map_err(StepError::Run)?;
        } else if let Some(tally) = self.sittings.tally(id, &progress) {
            roll = RollView::of_election(&tally.roll, progress.sitting.scope(), &self.names);
            roll.round_kind = Some(tally.phase.kind());
        }
        roll.sitting = Some(progress.sitting.number.0);
        roll.round = Some(progress.round);
        Ok(roll)
    }

    /// A member in eager pace keeps only the ballots, and no result.
    fn elect_on(
        &self,
        view: &View,
        sitting: &Sitting,
        member: &Orchestrator,
    ) -> Result<RollView, RunError> {
        let mut roll = sitting.empty_roll();
        for ballot in view.ballots() {
            roll.merge(ballot);
        }
        match roll.elect_with(member.custom_rule().map(|rule| &**rule)) {
            Ok(_) => Ok(RollView::of_election(&roll, sitting.scope(), &self.names)),
            Err(fault) => Err(Breakdown::of_rule(&fault, &self.names.catalog).into()),
        }
    }

    /// The placements that the tenant's orchestrator counts on at this moment. Without a seat there are none.
    ///
    /// # Errors
    ///
    /// It fails if there is no such tenant, or it has left.
    pub fn seat(&self, tenant: &str) -> Result<Vec<PlacementReport>, ScenarioError> {
        let (_, member) = self.orchestrator(tenant)?;
        let placements = member.seat().map_or(&[][..], |(_, seat)| seat.placements());
        Ok(placements
            .iter()
            .map(|placed| Placed::new(&self.names.catalog, placed).into())
            .collect())
    }

    /// The ledger of a node, or of a link such as `a~b`.
    ///
    /// # Errors
    ///
    /// It fails if there is no such node or link.
    pub fn ledger(&self, node: &str) -> Result<LedgerView, ScenarioError> {
        let node = &self.sim.nodes[self.names.node(node)?.index()];
        Ok(LedgerView::new(node, node.is_serving(), &self.names))
    }

    /// The price of one unit of each resource on a node, or of `bandwidth` on a link, in units of utility.
    ///
    /// During a sitting these are the prices that heuristics are shown in its newest round, or in that of
    /// the node's committee. Between sittings they are the standing prices under priced admission, and otherwise those of the last polls.
    ///
    /// # Errors
    ///
    /// It fails if there is no such node or link.
    pub fn prices(&self, node: &str) -> Result<BTreeMap<String, f64>, ScenarioError> {
        let row = self.names.node(node)?;
        let record = self.record.borrow();
        let prices = match self.sittings.prices_on(row) {
            Some(in_sitting) if self.sim.clerk.is_sitting() => in_sitting,
            _ => &record.prices,
        };
        let width = self.names.catalog.width();
        let mut for_a_unit = vec![0.0; width];
        for (price, for_a_thousandth) in for_a_unit.iter_mut().zip(prices.on(row, width)) {
            *price = 1000.0 * for_a_thousandth;
        }
        Ok(self.names.by_resource(row, &for_a_unit))
    }

    fn orchestrator(&self, tenant: &str) -> Result<(TenantId, &Orchestrator), ScenarioError> {
        let id = self.names.tenant(tenant)?;
        match self.sim.tenants.get(id) {
            Some(member) => Ok((id, member)),
            None => {
                Err(ScenarioError::of_kind(Conflict, format!("orchestrator {tenant:?} has left")))
            }
        }
    }
}
