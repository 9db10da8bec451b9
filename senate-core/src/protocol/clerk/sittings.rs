//! How the clerk opens a sitting or a wave of committees, and ends it.

use std::sync::Arc;

use super::{
    Clerk,
    state::{PlannedSitting, Replies, Task, Wave},
};
use crate::{
    admission::{Call, Sequel, SittingKind, TenantStatus},
    model::{Measured, Scope, TenantId},
    protocol::{
        message::{
            Address, Counter, EventKind, Note, Opening, Outbox, RawEvent, SeatAction, Shared,
        },
        sitting::{Minutes, Pace, Procedure, Sitting},
    },
};

/// Each crash can void two sittings. This many more mean that the network is too poor to finish one.
const MOST_UNEXPLAINED_VOIDS: usize = 64;

/// What the members of a wave have reported.
#[derive(Default)]
struct WaveResults {
    /// Those of the committees that ended, in id order.
    statuses: Vec<(TenantId, TenantStatus)>,
    /// By committee.
    minutes: Vec<Minutes>,
    /// Those of the longest committee.
    rounds: u32,
}

impl Clerk {
    /// False if it is nobody's turn.
    pub(super) fn start_sitting(&mut self, out: &mut Outbox) -> bool {
        let is_present = |id| self.membership.contains(id) && !self.leaving.contains_key(&id);
        let call = self.admitter.next_call(&self.timetable, &is_present);
        if let Some(prices) = self.admitter.take_new_prices() {
            out.notes.push(Note::Prices(prices));
        }
        let Some(mut call) = call else { return false };
        if call.kind.is_auction() && self.procedure.polls == 0 {
            call.kind = SittingKind::Vote;
        }
        if self.is_too_large(&call) {
            self.ask_for_reaches(call, out);
        } else {
            self.sit_whole(call, out);
        }
        true
    }

    pub(super) fn sit_whole(&mut self, Call { bidders, kind, floor }: Call, out: &mut Outbox) {
        let whole = PlannedSitting::new(bidders.clone(), Scope::default());
        self.start_wave(Wave::new(kind, floor, bidders, vec![whole], 1), out);
    }

    pub(super) fn start_wave(&mut self, wave: Wave, out: &mut Outbox) {
        self.numbering.start_wave(&wave);
        let number = self.numbering.last_sitting();
        let members = wave.bidders().len();
        let committees = wave.committees().len();
        tracing::info!(sitting = number.0, members, committees, "sitting opened");
        out.count(Counter::Sittings);
        if wave.is_divided() {
            out.counts.add(Counter::Committees, committees as u64);
        }
        out.event(|| {
            RawEvent::new(EventKind::SittingOpened).sitting(number).detail(
                match (members, committees) {
                    (1, _) => "1 bidder".into(),
                    (_, 1) => format!("{members} bidders"),
                    _ => format!("{members} bidders in {committees} committees"),
                },
            )
        });
        let replies = Replies::awaiting(wave.bidders().to_vec());
        self.start_task(Task::Sitting(wave, replies), out);
    }

    /// Opens each committee whose turn has come.
    pub(super) fn open_committees(&mut self, out: &mut Outbox) {
        let Some(Task::Sitting(wave, _)) = &mut self.task else { return };
        for committee in wave.take_due() {
            let Some(Task::Sitting(wave, _)) = &self.task else { return };
            let sitting = Measured::new(Arc::new(self.sitting_for(wave, committee)));
            let shared = Shared { catalog: Some(self.catalog.clone()), tally: None };
            if let Some(Task::Sitting(wave, _)) = &mut self.task {
                wave.open(committee, Opening { sitting, shared }, out);
            }
        }
    }

    fn sitting_for(&self, wave: &Wave, committee: usize) -> Sitting {
        let PlannedSitting { roster, scope, .. } = &wave.committees()[committee];
        let needs_lockstep = self.recovery.needs_lockstep || wave.kind.challenge().is_some();
        let pace = if needs_lockstep { Pace::Lockstep } else { self.procedure.pace };
        let mut kind = wave.kind.clone();
        let mut free = self.admitter.free_room().clone();
        let mut floor = wave.floor.clone();
        if wave.is_divided() {
            free = Arc::new(free.within(scope));
            floor = Arc::new(floor.within(scope, &self.catalog));
            // A committee's ceilings would hold only for its own nodes.
            if kind.is_auction() {
                kind = SittingKind::Auction;
            }
        }
        let links = if wave.is_divided() && pace == Pace::Lockstep {
            self.membership.tree_of_committee(roster)
        } else {
            self.membership.links_among(roster, pace)
        };
        Sitting {
            number: self.numbering.last_sitting(),
            ticket: self.numbering.ticket(),
            kind,
            procedure: Procedure { pace, ..self.procedure },
            edition: self.catalog.edition,
            now: self.timetable.now(),
            patience: self.attendance.patience(),
            links,
            committees: wave.committees().len() as u32,
            roster: roster.clone(),
            free,
            floor,
        }
    }

    pub(super) fn finish_sitting(&mut self, mut wave: Wave, replies: Replies, out: &mut Outbox) {
        let WaveResults { statuses, minutes, rounds } = self.take_results(&wave, replies, out);
        if (0..wave.committees().len()).all(|committee| wave.is_void(committee)) {
            return;
        }
        let number = self.numbering.last_sitting();
        tracing::info!(sitting = number.0, rounds, "sitting closed");
        out.counts.add(Counter::Rounds, rounds.into());
        out.event(|| RawEvent::new(EventKind::SittingClosed).sitting(number).round(rounds));

        let winners = statuses.iter().filter(|(_, status)| status.has_won()).count();
        let anyone_was_outvoted = statuses.iter().any(|(_, status)| status.was_outvoted());
        self.recovery.needs_lockstep = anyone_was_outvoted && winners == 0;
        if wave.is_divided() {
            self.finish_committees(&mut wave, &statuses, &minutes, out);
        }

        let bidders = wave.bidders().len();
        match self.admitter.conclude(&wave.kind, bidders, statuses, &self.timetable) {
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

    /// Those who reported from a void committee get a new turn, if they want one.
    fn take_results(&mut self, wave: &Wave, replies: Replies, out: &mut Outbox) -> WaveResults {
        let mut results = WaveResults {
            statuses: Vec::with_capacity(wave.bidders().len()),
            minutes: vec![Minutes::default(); wave.committees().len()],
            rounds: 0,
        };
        for (id, mut report) in replies.into_reports() {
            let committee = wave.committee_of(id).unwrap_or_default();
            if wave.is_void(committee) {
                let status = self.take_report(id, *report, out);
                self.admitter.hear(id, status, &self.timetable);
                continue;
            }
            results.rounds = results.rounds.max(report.rounds);
            if let Some(minutes) = report.minutes.take() {
                results.minutes[committee] = *minutes;
            }
            let mut status = self.take_report(id, *report, out);
            status.saw_only_a_part = wave.is_divided();
            results.statuses.push((id, status));
        }
        results
    }

    /// Ends the sitting that the member is in, if any, and leaves other committees as they are. Each member
    /// that has not reported gets an order, and those that leave it unanswered are dropped.
    pub(super) fn void_sitting(&mut self, silent: TenantId, out: &mut Outbox) {
        let Some(Task::Sitting(wave, replies)) = &mut self.task else { return };
        let Some(committee) = wave.committee_of(silent) else { return };
        let mut unreported = wave.committees()[committee].roster.clone();
        unreported.retain(|&id| replies.awaits(id));
        if unreported.is_empty() {
            return;
        }
        wave.void(committee);
        for &id in &unreported {
            replies.give_up_on(id);
        }
        for id in unreported {
            self.check(id);
        }
        self.census_plan.ask_all();

        let number = self.numbering.last_sitting();
        tracing::warn!(sitting = number.0, silent = silent.0, "sitting voided");
        out.event(|| RawEvent::of(silent, EventKind::SittingVoided).sitting(number));
        self.recovery.sittings_voided += 1;
        let members = self.membership.ids().len() + self.absences.dropped().len();
        if self.recovery.sittings_voided == 2 * members + MOST_UNEXPLAINED_VOIDS {
            out.notes.push(Note::Stalled(vec![Address::Tenant(silent)]));
        }
    }
}
