//! What an orchestrator does once its sitting has a certificate.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    admission::Admission,
    bidding::Embedder,
    election::Certificate,
    heuristic::{Fate, Scored},
    model::{Amount, Amounts, Embedding, add, count_moves},
    protocol::{
        message::{Offer, Outbox, Reason},
        sitting::Sitting,
    },
};

impl Orchestrator {
    /// Passes the certificate on, and deploys what it won or says what it waits for.
    pub(super) fn conclude(&mut self, certificate: Arc<Certificate>, out: &mut Outbox) {
        let Some(sitting) = self.in_sitting.take() else { return };
        if let Some(agreement) = self.agreement.take() {
            self.report.rounds = agreement.close(&certificate, out);
        }
        self.report.bid = self.orchestration.has_bid;
        let priced_out = self.orchestration.voting.embedder.priced_out.take();
        let is_priced = sitting.procedure.admission == Admission::Priced;
        if is_priced || self.orchestration.is_losing() {
            let voting = &mut self.orchestration.voting;
            self.report.want =
                voting.ask((&sitting, sitting.room()), &sitting.prices, &[], Embedder::want);
        }
        let won = self.orchestration.end();
        if is_priced {
            self.report.offer = won.as_ref().or(priced_out.as_deref()).map(|bid| self.offer(bid));
        }
        match won {
            Some(bid) => self.win(bid.embedding, &sitting, &certificate, out),
            None => self.lose(priced_out.map(|bid| bid.embedding)),
        }
        self.certificate = Some(certificate);
    }

    pub(super) fn offer_for_seat(&mut self) -> Option<Box<Offer>> {
        let embedding = self.seat()?.1.clone();
        let score = self.orchestration.voting.embedder.score(&embedding)?;
        Some(self.offer(&Scored { embedding, score }))
    }

    fn offer(&self, bid: &Scored) -> Box<Offer> {
        let (catalog, placements) = (&self.embedder().catalog, bid.embedding.placements());
        let mut demand = Amounts::from_elem(Amount::ZERO, catalog.width());
        placements.iter().for_each(|placement| add(&mut demand, catalog.cost(placement.function)));
        let ideal = self
            .report
            .want
            .as_ref()
            .filter(|it| it.need.worth_is_limit)
            .map_or(bid.score, |it| it.worth);
        Box::new(Offer { worth: bid.score, ideal, demand, node: placements[0].node })
    }

    fn win(
        &mut self,
        embedding: Embedding,
        sitting: &Sitting,
        certificate: &Arc<Certificate>,
        out: &mut Outbox,
    ) {
        (self.report.won, self.report.want) = (true, None);
        if sitting.challenge.is_some()
            && certificate.roll().iter().any(|it| !it.displaces.is_empty())
        {
            self.report.displacing = Some(certificate.clone());
        } else if let Some((_, seat)) = self.seat().filter(|_| !sitting.vacating.is_empty()) {
            self.report.moves = count_moves(seat.placements(), embedding.placements()) as u32;
        } else {
            return self.deployer.deploy(
                embedding,
                self.embedder().name.clone(),
                certificate.clone(),
                out,
            );
        }
        self.deployer.held_back = Some(Box::new((embedding, certificate.clone())));
    }

    fn lose(&mut self, priced_out: Option<Embedding>) {
        self.report.priced_out = priced_out.is_some();
        let setback = self.report.priced_out.then_some(Reason::PricedOut);
        if self.setback != Some(Reason::Preempted) && self.setback != setback {
            (self.setback, self.standing_changed) = (setback, true);
        }
        if let Some(lesson) =
            self.orchestration.voting.lesson.as_mut().filter(|_| priced_out.is_some())
        {
            lesson.offered = priced_out;
        }
    }

    /// Tells the heuristic how its turn ended, if it has.
    pub(super) fn teach(&mut self) {
        if self.orchestration.voting.lesson.is_none() || self.deployer.held_back.is_some() {
            return;
        }
        let lost = if self.report.priced_out { Fate::PricedOut } else { Fate::Lost };
        let (wants_seat, voting) = (self.wants_seat(), &mut self.orchestration.voting);
        match self.deployer.seat.as_ref().filter(|seat| seat.sitting == self.sitting) {
            Some(seat) => voting.teach(Fate::Won, Some(&seat.embedding)),
            None if wants_seat => voting.teach(lost, None),
            None => voting.lesson = None,
        }
    }
}
