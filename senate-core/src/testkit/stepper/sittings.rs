//! Follows the orchestrators through their sittings, and keeps what they themselves let go of.

use std::{collections::BTreeMap, sync::Arc};

use crate::{
    election::Certificate,
    heuristic::Prices,
    model::{FastMap, SittingNo, TenantId},
    protocol::{
        Orchestrator, SittingProgress,
        sitting::{Tally, TallyMode},
    },
};

/// A point in the run. Later ones compare as greater.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RoundMark {
    pub(super) sitting: SittingNo,
    pub(super) has_ended: bool,
    pub(super) round: u32,
}

impl RoundMark {
    pub(super) fn of(progress: &SittingProgress<'_>) -> Self {
        Self { sitting: progress.sitting.number, has_ended: false, round: progress.round }
    }

    /// Whether a round has ended here, and not only a sitting opened.
    pub(super) fn follows_a_round(self) -> bool {
        self.has_ended || self.round > 0
    }
}

#[derive(Default)]
pub(super) struct SittingWatch {
    /// The furthest that any orchestrator has come.
    pub(super) front: RoundMark,
    /// What heuristics are shown there, unless that sitting has ended.
    pub(super) prices: Option<Arc<Prices>>,
    /// For each sitting whose root shares its tally, the newest.
    shared_tallies: BTreeMap<SittingNo, Arc<Tally>>,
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
        self.shared_tallies.remove(&certificate.sitting);
        let mark = RoundMark { sitting: certificate.sitting, has_ended: true, round: 0 };
        if mark > self.front {
            self.front = mark;
            self.prices = None;
        }
    }

    fn follow_round(&mut self, id: TenantId, progress: &SittingProgress<'_>) {
        let sitting = progress.sitting;
        let mark = RoundMark::of(progress);
        if mark > self.front {
            self.front = mark;
            self.prices =
                Some(progress.tally.map_or(&sitting.floor, |tally| &tally.prices).clone());
        }
        if sitting.procedure.tally == TallyMode::Each {
            return;
        }
        // The root cannot move on until this member has answered, so on entering a round they agree.
        if let Some(own) = progress.tally {
            self.shared_tallies.insert(sitting.number, own.clone());
        } else if let Some(shared) = self.shared_tallies.get(&sitting.number)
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
