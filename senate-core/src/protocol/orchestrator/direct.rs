//! An orchestrator's part in a lockstep sitting without messages.

use std::sync::Arc;

use super::{Exchange, Orchestrator, Session};
use crate::protocol::{Certificate, Opening, Outbox, Returns, Tally};

impl Orchestrator {
    pub(crate) fn open_directly(&mut self, opening: &Opening) {
        self.session =
            self.begin(opening).map(|voter| Session { voter, exchange: Exchange::Direct });
    }

    #[inline]
    pub(crate) fn answer_directly(
        &mut self,
        tally: &Tally,
        returns: &mut Returns,
        out: &mut Outbox,
    ) {
        self.in_session(out, |_, member| {
            member.voter.answer(&mut member.bidder, tally, returns, member.out);
            None
        });
    }

    pub(crate) fn conclude_directly(
        &mut self,
        certificate: Arc<Certificate>,
        rounds: u32,
        out: &mut Outbox,
    ) {
        self.report.rounds = rounds;
        self.conclude(certificate, out);
        self.report_if_done(out);
    }
}
