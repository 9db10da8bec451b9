//! How the clerk divides a large sitting into committees, and proves a bound once they have sat.
//!
//! Its work for all this is a constant for each bidder and node, whatever the rounds.

use std::sync::Arc;

use super::{
    Clerk,
    state::{Appraisal, Inquiry, PlannedSitting, Replies, Subject, Task, Wave},
};
use crate::{
    admission::{Admission, Call, SittingKind, TenantStatus, division::divide},
    auction::PriceJoin,
    model::{Scope, TenantId, Total},
    protocol::{
        message::{Answer, Note, Outbox},
        sitting::{Minutes, join_rounds, row_in, with_margin},
    },
};

impl Clerk {
    pub(super) fn is_too_large(&self, call: &Call) -> bool {
        let shares_free_room = call.kind.is_auction() || matches!(call.kind, SittingKind::Vote);
        shares_free_room && call.bidders.len() > self.committee_rules.size
    }

    fn lanes(&self) -> usize {
        if self.membership.is_across_hosts() { usize::MAX } else { self.committee_rules.lanes }
    }

    pub(super) fn ask_for_reaches(&mut self, mut call: Call, out: &mut Outbox) {
        let bidders = std::mem::take(&mut call.bidders);
        self.start_inquiry(Subject::Reaches(call), bidders, out);
    }

    fn start_inquiry(&mut self, subject: Subject, asked: Vec<TenantId>, out: &mut Outbox) {
        self.numbering.start_orders();
        let window = self.lanes().saturating_mul(self.committee_rules.size);
        let ticket = self.numbering.ticket();
        let inquiry =
            Inquiry::new(subject, ticket, self.timetable.now(), self.catalog.clone(), window);
        self.start_task(Task::Inquiry(inquiry, Replies::awaiting(asked)), out);
    }

    pub(super) fn finish_inquiry(&mut self, inquiry: Inquiry, replies: Replies, out: &mut Outbox) {
        match inquiry.subject {
            Subject::Reaches(call) => self.divide(call, replies, out),
            Subject::Ceilings(appraisal) => self.prove_bound(appraisal, replies, out),
        }
    }

    fn divide(&mut self, mut call: Call, replies: Replies, out: &mut Outbox) {
        let asked = replies.members().len();
        let mut bidders = Vec::with_capacity(asked);
        let mut any_has_seat = false;
        for (id, report) in replies.into_reports() {
            self.census_plan.ask(&report.touched);
            any_has_seat |= report.status.is_seated;
            match report.answer.map(|answer| *answer) {
                Some(Answer::Reach(reach)) => bidders.push((id, *reach)),
                // Its code has failed. An order brings the clerk up to date with it.
                _ => self.check(id),
            }
        }
        if bidders.len() < asked && matches!(call.kind, SittingKind::FirstAuction) {
            call.kind = SittingKind::Auction;
        }
        call.bidders = bidders.iter().map(|(id, _)| *id).collect();

        // A seat that is held may lie in several committees.
        let mut committees = Vec::new();
        if !any_has_seat && !bidders.is_empty() {
            let free = self.admitter.free_room();
            committees =
                divide(&bidders, free, &self.catalog, self.committee_rules.size, self.waves);
        }
        if committees.len() < 2 {
            if !bidders.is_empty() {
                self.sit_whole(call, out);
            }
            return;
        }
        self.waves += 1;
        let mut planned = Vec::with_capacity(committees.len());
        for committee in committees {
            planned.push(PlannedSitting::new(committee.tenants, Scope::of(committee.rows)));
        }
        let mut wave = Wave::new(call.kind, call.floor, call.bidders, planned, self.lanes());
        if let SittingKind::FirstAuction = wave.kind {
            wave.reaches = Some(bidders.into_iter().map(|(_, reach)| reach).collect());
        }
        self.start_wave(wave, out);
    }

    /// Tells the user of the committees' rounds and prices, and asks for the ceilings if they prove a bound.
    pub(super) fn finish_committees(
        &mut self,
        wave: &mut Wave,
        statuses: &[(TenantId, TenantStatus)],
        minutes: &[Minutes],
        out: &mut Outbox,
    ) {
        // Those who still wait are divided again only while that pays. Then they get turns at all the room,
        // a committee's worth at a time, which is what proves that they do not fit.
        let winners = statuses.iter().filter(|(_, status)| status.has_won()).count();
        if winners < wave.committees().len() {
            self.admitter.limit_batches(self.committee_rules.size);
        }
        let rounds = join_rounds(minutes);
        let first_poll = rounds.first().map_or(f64::INFINITY, |round| round.utility);
        for round in rounds {
            out.notes.push(Note::Round(round));
        }
        if !wave.kind.is_auction() {
            return;
        }

        let free = self.admitter.free_room();
        let mut join = PriceJoin::new(&self.catalog, free);
        for (committee, minutes) in wave.committees().iter().zip(minutes) {
            join.add(committee.scope.territory().map_or(&[], |own| own.rows()), &minutes.prices);
        }
        let prices = join.finish();
        if self.procedure.admission != Admission::Priced {
            let shown =
                if prices.is_free() { Default::default() } else { prices.for_all(&self.catalog) };
            out.notes.push(Note::Prices(Arc::new(shown)));
        }
        if let Some(reaches) = wave.reaches.take()
            && statuses.len() == reaches.len()
        {
            let rent = prices.rent(&self.catalog, free);
            let seated = statuses.iter().map(|(_, status)| status.is_seated);
            let bidders = reaches.into_iter().zip(seated).collect();
            let appraisal =
                Appraisal { prices, rent, first_poll, best_bound: f64::INFINITY, bidders };
            self.start_inquiry(
                Subject::Ceilings(Box::new(appraisal)),
                wave.bidders().to_vec(),
                out,
            );
        }
    }

    fn prove_bound(&mut self, mut appraisal: Box<Appraisal>, replies: Replies, out: &mut Outbox) {
        let asked = replies.members().to_vec();
        let mut sum = Total::default();
        let mut ceilings = 0;
        for (id, report) in replies.into_reports() {
            self.census_plan.ask(&report.touched);
            if let Some(&Answer::Ceiling(ceiling)) = report.answer.as_deref() {
                sum.add(ceiling);
                ceilings += 1;
            }
            // This report stands in for any news that it has lost its seat.
            let had_seat = row_in(&asked, id).is_some_and(|row| appraisal.bidders[row.index()].1);
            if had_seat && !report.status.is_seated {
                self.check(id);
            }
        }
        if ceilings < asked.len() {
            return;
        }
        appraisal.best_bound = appraisal.best_bound.min(sum.to_f64() + appraisal.rent);
        // Where the polls have not found good prices, no prices at all prove more.
        if appraisal.first_poll < appraisal.best_bound && !appraisal.prices.is_free() {
            appraisal.prices = PriceJoin::new(&self.catalog, self.admitter.free_room()).finish();
            appraisal.rent = 0.0;
            return self.start_inquiry(Subject::Ceilings(appraisal), asked, out);
        }
        out.notes.push(Note::Bound(with_margin(appraisal.best_bound)));
    }
}
