//! What an orchestrator does once its sitting has a certificate.

use std::sync::Arc;

use super::{
    Orchestrator,
    voting::{Outlook, Voting},
};
use crate::{
    admission::{Admission, Defeat, Offer, SittingKind, TurnResult, Want},
    bidding::Embedder,
    election::Certificate,
    heuristic::{Fate, Purpose, Scored},
    model::{Amount, Amounts, Embedding, add, count_moves},
    protocol::{
        message::{Outbox, Reason},
        sitting::Sitting,
    },
};

impl Orchestrator {
    /// Passes the certificate on, and deploys what it won or says what it waits for.
    pub(super) fn conclude(&mut self, certificate: Arc<Certificate>, out: &mut Outbox) {
        let Some(sitting) = self.in_sitting.take() else { return };
        if let Some(agreement) = self.agreement.take() {
            self.reporter.report.minutes = agreement.minutes();
            self.reporter.report.rounds = agreement.close(&certificate, out);
        }
        let has_bid = self.orchestration.has_bid();
        let too_cheap = self.embedder_mut().priced_out.take();
        let is_priced = sitting.procedure.admission == Admission::Priced;
        let mut want = None;
        if is_priced || self.orchestration.is_losing() {
            let outlook = Outlook::of_all_room(Purpose::Vote, &sitting, &sitting.floor);
            want = self.orchestration.voting.ask(outlook, Embedder::want);
        }
        let won = self.orchestration.end();
        if is_priced && let Some(bid) = won.as_ref().or(too_cheap.as_deref()) {
            self.reporter.report.status.offer = Some(self.offer(bid, want.as_ref()));
        }
        let result = match won {
            Some(bid) => self.win(bid, &sitting, &certificate, out),
            None => TurnResult::Lost(self.lose(has_bid, too_cheap), want),
        };
        self.reporter.report.status.turn = Some(result);
        // The lists of all committees together would be most of a large senate's memory.
        if sitting.scope().territory().is_some() {
            self.embedder_mut().drop_list();
        }
        // It holds every ballot of the sitting, so it is kept only where a neighbour may miss it.
        if out.may_lose() || !out.may_forget {
            self.certificate = Some(certificate);
        }
    }

    pub(super) fn offer_for_seat(&mut self) -> Option<Box<Offer>> {
        let seat = self.deployer.seat()?;
        let origin = seat.origin;
        let embedding = Embedding::clone(&seat.embedding);
        let score = self.embedder_mut().score(&embedding)?;
        Some(self.offer(&Scored { embedding, score, origin }, None))
    }

    fn offer(&self, bid: &Scored, want: Option<&Want>) -> Box<Offer> {
        let catalog = &self.embedder().catalog;
        let placements = bid.embedding.placements();
        let mut demand = Amounts::from_elem(Amount::ZERO, catalog.width());
        for placement in placements {
            add(&mut demand, catalog.cost(placement.function));
        }
        let ideal = match want {
            Some(want) if want.need.worth_is_limit => want.worth,
            _ => bid.score,
        };
        Box::new(Offer { worth: bid.score, ideal, demand, node: placements[0].node })
    }

    /// Deploys at once, unless the seat depends on what others do first.
    fn win(
        &mut self,
        bid: Scored,
        sitting: &Sitting,
        certificate: &Arc<Certificate>,
        out: &mut Outbox,
    ) -> TurnResult {
        let displaces_any = || certificate.roll().iter().any(|ballot| !ballot.displaces.is_empty());
        let result = match (&sitting.kind, self.seat()) {
            (SittingKind::Evict(_) | SittingKind::NameMovers(_), _) if displaces_any() => {
                TurnResult::Displaces(certificate.clone())
            }
            (SittingKind::MoveAwayFrom(_), Some((_, seat))) => {
                TurnResult::Moves(count_moves(seat.placements(), bid.embedding.placements()) as u32)
            }
            _ => TurnResult::Won,
        };
        if let TurnResult::Won = result {
            self.deployer.deploy(bid, self.embedder().name.clone(), certificate.clone(), out);
        } else {
            // The clerk may never let it deploy.
            self.orchestration.voting.verdict.note_loss(&bid.embedding, Vec::new());
            self.deployer.hold_back(bid, certificate.clone());
        }
        result
    }

    /// `too_cheap` is its last embedding that was worth less than the standing price.
    fn lose(&mut self, has_bid: bool, too_cheap: Option<Box<Scored>>) -> Defeat {
        let mut defeat = Defeat::NoRoom;
        if has_bid {
            defeat = Defeat::Outvoted;
        } else if let Some(bid) = too_cheap {
            defeat = Defeat::PricedOut;
            self.orchestration.voting.verdict.note_loss(&bid.embedding, Vec::new());
        }
        let setback = if defeat == Defeat::PricedOut { Some(Reason::PricedOut) } else { None };
        if !self.is_preempted() && self.circumstances.setback != setback {
            self.circumstances.setback = setback;
            self.circumstances.has_changed = true;
        }
        defeat
    }

    /// Tells the heuristic how its turn ended, if it has.
    pub(super) fn tell_verdict(&mut self) {
        if !self.orchestration.voting.verdict.is_owed() || self.deployer.is_holding_back() {
            return;
        }
        let wants_seat = self.wants_seat();
        let Voting { verdict, embedder, .. } = &mut self.orchestration.voting;
        let new_seat = self.deployer.seat().filter(|seat| seat.sitting == self.sitting);
        if let Some(seat) = new_seat {
            verdict.tell_of_seat(Fate::Won, &seat.embedding, seat.origin, embedder);
        } else if !wants_seat {
            verdict.forget();
        } else if let Some(TurnResult::Lost(Defeat::PricedOut, _)) =
            self.reporter.report.status.turn
        {
            verdict.tell_of_loss(Fate::PricedOut, embedder);
        } else {
            verdict.tell_of_loss(Fate::Lost, embedder);
        }
    }
}
