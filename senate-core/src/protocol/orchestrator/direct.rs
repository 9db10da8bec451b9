//! An orchestrator's part in a lockstep sitting without messages.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    election::{Certificate, CustomRule},
    protocol::{
        message::Outbox,
        sitting::{Returns, Tally},
    },
};

impl Orchestrator {
    pub(crate) fn custom_rule(&self) -> Option<&Arc<CustomRule>> {
        self.orchestration.custom_rule.as_ref()
    }

    #[inline]
    pub(crate) fn answer_directly(
        &mut self,
        tally: &Tally,
        returns: &mut Returns,
        out: &mut Outbox,
    ) {
        self.orchestration.answer(tally, returns, out);
    }

    pub(crate) fn conclude_directly(
        &mut self,
        certificate: Arc<Certificate>,
        tally: &Tally,
        out: &mut Outbox,
    ) {
        self.reporter.report.rounds = tally.round;
        if tally.sitting.roster[0] == self.id {
            self.reporter.report.minutes = tally.minutes();
        }
        self.conclude(certificate, out);
        self.report_if_done(out);
    }
}
