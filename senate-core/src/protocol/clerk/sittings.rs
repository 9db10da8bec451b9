//! How the clerk opens a sitting, and ends it.

use std::sync::Arc;

use super::{
    Clerk,
    state::{Replies, SittingTask, Task},
};
use crate::{
    admission::{Call, Sequel, SittingKind},
    model::{Measured, TenantId},
    protocol::{
        message::{
            Address, Counter, EventKind, Note, Opening, Outbox, RawEvent, SeatAction, Shared,
        },
        sitting::{Pace, Procedure, Sitting},
    },
};

/// Each crash can void two sittings. This many more mean that the network is too poor to finish one.
const MOST_UNEXPLAINED_VOIDS: usize = 64;

impl Clerk {
    /// False if it is nobody's turn.
    pub(super) fn start_sitting(&mut self, out: &mut Outbox) -> bool {
        let is_present = |id| self.membership.contains(id) && !self.leaving.contains_key(&id);
        let call = self.admitter.next_call(&self.timetable, &is_present);
        if let Some(prices) = self.admitter.take_new_prices() {
            out.notes.push(Note::Prices(prices));
        }
        let Some(call) = call else { return false };
        self.numbering.start_sitting(&call.bidders);
        let sitting = self.sitting_for(call);

        let members = sitting.roster.len();
        let is_auction = sitting.kind.is_auction();
        tracing::info!(sitting = sitting.number.0, members, is_auction, "sitting opened");
        out.count(Counter::Sittings);
        out.event(|| {
            let event = RawEvent::new(EventKind::SittingOpened).sitting(sitting.number);
            event.detail(if members == 1 {
                "1 bidder".into()
            } else {
                format!("{members} bidders")
            })
        });
        let replies = Replies::awaiting(sitting.roster.clone());
        let shared = Shared { catalog: Some(self.catalog.clone()), tally: None };
        let opening = Opening { sitting: Measured::new(Arc::new(sitting)), shared };
        self.start_task(Task::Sitting(SittingTask::new(opening), replies), out);
        true
    }

    fn sitting_for(&self, Call { bidders, mut kind, floor }: Call) -> Sitting {
        if kind.is_auction() && self.procedure.polls == 0 {
            kind = SittingKind::Vote;
        }
        let needs_lockstep = self.recovery.needs_lockstep || kind.challenge().is_some();
        let pace = if needs_lockstep { Pace::Lockstep } else { self.procedure.pace };
        Sitting {
            number: self.numbering.last_sitting(),
            ticket: self.numbering.ticket(),
            kind,
            procedure: Procedure { pace, ..self.procedure },
            edition: self.catalog.edition,
            now: self.timetable.now(),
            patience: self.attendance.patience(),
            links: self.membership.links_among(&bidders, pace),
            roster: bidders,
            free: self.admitter.free_room().clone(),
            floor,
        }
    }

    pub(super) fn finish_sitting(
        &mut self,
        task: &SittingTask,
        replies: Replies,
        out: &mut Outbox,
    ) {
        let sitting = &task.opening().sitting;
        let mut results = Vec::with_capacity(sitting.roster.len());
        let mut rounds = 0;
        for (id, report) in replies.into_reports() {
            rounds = rounds.max(report.rounds);
            results.push((id, self.take_report(id, *report, out)));
        }
        tracing::info!(sitting = sitting.number.0, rounds, "sitting closed");
        out.counts.add(Counter::Rounds, rounds.into());
        out.event(|| RawEvent::new(EventKind::SittingClosed).sitting(sitting.number).round(rounds));

        let anyone_won = results.iter().any(|(_, status)| status.has_won());
        let anyone_was_outvoted = results.iter().any(|(_, status)| status.was_outvoted());
        self.recovery.needs_lockstep = anyone_was_outvoted && !anyone_won;

        match self.admitter.conclude(&sitting.kind, sitting.roster.len(), results, &self.timetable)
        {
            Sequel::Nothing => {}
            Sequel::Evict { winner, certificate } => {
                for &victim in certificate.roll().iter().flat_map(|ballot| &ballot.displaces) {
                    self.orders.instruct(victim, SeatAction::Yield(certificate.clone()));
                }
                self.orders.deploy_afterwards(winner);
            }
            Sequel::Move(movers) => {
                for mover in movers {
                    self.orders.instruct(mover, SeatAction::Deploy);
                }
            }
        }
    }

    /// Ends the sitting, if one is open. Each member that has not reported gets an order, and those that
    /// leave it unanswered are dropped.
    pub(super) fn void_sitting(&mut self, silent: TenantId, out: &mut Outbox) {
        let open = self.task.take_if(|task| matches!(task, Task::Sitting(..)));
        let Some(Task::Sitting(_, replies)) = open else { return };
        let number = self.numbering.last_sitting();
        tracing::warn!(sitting = number.0, silent = silent.0, "sitting voided");
        out.event(|| RawEvent::of(silent, EventKind::SittingVoided).sitting(number));

        self.recovery.sittings_voided += 1;
        let members = self.membership.ids().len() + self.absences.dropped().len();
        if self.recovery.sittings_voided == 2 * members + MOST_UNEXPLAINED_VOIDS {
            out.notes.push(Note::Stalled(vec![Address::Tenant(silent)]));
        }
        for id in replies.silent_for(0) {
            self.check(id);
        }
        self.give_turns(replies, out);
        self.census_plan.ask_all();
    }
}
