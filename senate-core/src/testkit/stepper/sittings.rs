//! Follows the orchestrators through their sittings, and keeps what they themselves let go of.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    election::Certificate,
    heuristic::Prices,
    model::{FastMap, NodeId, Scope, SittingNo, TenantId},
    protocol::{
        Orchestrator, SittingProgress,
        sitting::{Sitting, Tally, TallyMode},
    },
};

/// A point in one committee's sitting. A whole sitting counts as its own only committee.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct RoundMark {
    sitting: SittingNo,
    /// The committee's first member.
    root: TenantId,
    pub(super) has_ended: bool,
    round: u32,
}

impl RoundMark {
    pub(super) fn of(progress: &SittingProgress<'_>) -> Self {
        let Sitting { number, roster, .. } = progress.sitting;
        Self { sitting: *number, root: roster[0], has_ended: false, round: progress.round }
    }

    /// Whether a round has ended here, and not only a sitting opened.
    pub(super) fn follows_a_round(self) -> bool {
        self.has_ended || self.round > 0
    }

    /// Whether both are in one committee, and the other is further on.
    pub(super) fn is_behind(self, other: Self) -> bool {
        (self.sitting, self.root) == (other.sitting, other.root)
            && (self.has_ended, self.round) < (other.has_ended, other.round)
    }
}

/// The furthest that any member of a committee has come.
struct Front {
    mark: RoundMark,
    scope: Scope,
    /// What heuristics are shown there, unless the committee's sitting has ended.
    prices: Option<Arc<Prices>>,
}

#[derive(Default)]
pub(super) struct SittingWatch {
    /// For each committee of the newest sitting, by its root.
    fronts: BTreeMap<TenantId, Front>,
    /// The front that has moved last.
    pub(super) newest: Option<RoundMark>,
    /// For each sitting and root that shares its tally, the newest.
    shared_tallies: BTreeMap<(SittingNo, TenantId), Arc<Tally>>,
    /// For each member that keeps no tally, the last one that it was shown.
    shown_tallies: FastMap<TenantId, Arc<Tally>>,
    /// The end of each member's last sitting.
    certificates: FastMap<TenantId, Arc<Certificate>>,
}

impl SittingWatch {
    /// Looks at an orchestrator that has just handled a message.
    pub(super) fn follow(&mut self, id: TenantId, member: &Orchestrator) {
        if let Some(progress) = member.progress() {
            self.follow_round(id, &progress);
            return;
        }
        self.shown_tallies.remove(&id);
        let Some(certificate) = member.certificate() else { return };
        self.certificates.insert(id, certificate.clone());
        let root = certificate.roll().first().map_or(id, |ballot| ballot.author);
        self.shared_tallies.remove(&(certificate.sitting, root));
        let mark = RoundMark { sitting: certificate.sitting, root, has_ended: true, round: 0 };
        self.advance(mark, &certificate.scope, None);
    }

    fn advance(&mut self, mark: RoundMark, scope: &Scope, prices: Option<&Arc<Prices>>) {
        match self.newest {
            Some(newest) if mark.sitting < newest.sitting => return,
            Some(newest) if mark.sitting > newest.sitting => self.fronts.clear(),
            _ => {}
        }
        if self.fronts.get(&mark.root).is_none_or(|front| front.mark.is_behind(mark)) {
            let front = Front { mark, scope: scope.clone(), prices: prices.cloned() };
            self.fronts.insert(mark.root, front);
            self.newest = Some(mark);
        }
    }

    /// Whether no member of its committee has come further, and no later sitting has opened.
    pub(super) fn is_a_front(&self, mark: RoundMark) -> bool {
        self.fronts.get(&mark.root).is_some_and(|front| front.mark == mark)
    }

    /// The prices of the committee that has this node or link, while it sits.
    pub(super) fn prices_on(&self, row: NodeId) -> Option<&Arc<Prices>> {
        self.fronts.values().find(|front| front.scope.local(row).is_some())?.prices.as_ref()
    }

    fn follow_round(&mut self, id: TenantId, progress: &SittingProgress<'_>) {
        let sitting = progress.sitting;
        let mark = RoundMark::of(progress);
        let prices = progress.tally.map_or(&sitting.floor, |tally| &tally.prices);
        self.advance(mark, sitting.scope(), Some(prices));
        if sitting.procedure.tally == TallyMode::Each {
            return;
        }
        // The root cannot move on until this member has answered, so on entering a round they agree.
        if let Some(own) = progress.tally {
            self.shared_tallies.insert((mark.sitting, mark.root), own.clone());
        } else if let Some(shared) = self.shared_tallies.get(&(mark.sitting, mark.root))
            && shared.round == progress.round
        {
            self.shown_tallies.insert(id, shared.clone());
        }
    }

    /// The tally that a member in a lockstep sitting last acted on.
    pub(super) fn tally<'a>(
        &'a self,
        id: TenantId,
        progress: &SittingProgress<'a>,
    ) -> Option<&'a Arc<Tally>> {
        let tally = progress.tally.or(self.shown_tallies.get(&id))?;
        if tally.sitting.number == progress.sitting.number { Some(tally) } else { None }
    }

    /// The end of the last sitting that the member was in, if it saw that end and has not restarted.
    pub(super) fn certificate(&self, id: TenantId, member: &Orchestrator) -> Option<&Certificate> {
        let certificate = self.certificates.get(&id)?;
        if certificate.sitting == member.sitting() { Some(certificate) } else { None }
    }
}
