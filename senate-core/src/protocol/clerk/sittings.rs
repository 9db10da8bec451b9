//! How the clerk opens a sitting, and what it makes of the reports.

use std::{cmp::Reverse, collections::BTreeSet, sync::Arc};

use super::{Clerk, Task, membership::Roster, pricing::Answer, waitlist::Loss};
use crate::{
    admission::{Challenge, Right, Want},
    election::{Density, euclidean_norm, roster_digest},
    heuristic::Room,
    model::{NodeId, Site, TenantId},
    protocol::{
        message::{
            Address, Counter, EventKind, MemberReport, Message, Note, Offer, Opening, Outbox,
            RawEvent, Shared,
        },
        sitting::{Pace, Procedure, Sitting},
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct SittingTask {
    opening: Opening,
    /// Those who get the opening from the clerk, and have not confirmed it.
    pub(super) unopened: BTreeSet<TenantId>,
}

impl SittingTask {
    pub(super) fn send_opening(&self, out: &mut Outbox) {
        for &id in &self.unopened {
            out.send(Address::Tenant(id), Message::Open(self.opening.clone()));
        }
    }
}

/// Who bids in a sitting, and on what footing.
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Call {
    /// In id order.
    pub(super) bidders: Vec<TenantId>,
    pub(super) challenge: Option<Challenge>,
    pub(super) vacating: Vec<NodeId>,
}

impl Clerk {
    /// False if it is nobody's turn.
    pub(super) fn start_sitting(&mut self, out: &mut Outbox) -> bool {
        if let Some(pricing) = &mut self.pricing
            && pricing.update(self.timetable.now, &self.catalog, &self.picture.free.open)
        {
            out.notes.push(Note::Prices(pricing.prices().clone()));
            self.queue.waitlist.wake_priced_out();
        }
        let call = self.next_step_of_reconvening().or_else(|| {
            let (queue, prospects) = self.queue_and_prospects();
            let (priority, bidders) = queue.next(&prospects)?;
            let challenge = prospects.challenge(priority).filter(|_| bidders.len() == 1);
            Some(Call { bidders, challenge, vacating: Vec::new() })
        });
        call.or_else(|| self.next_to_make_way_for()).map(|call| self.open(call, out)).is_some()
    }

    fn open(&mut self, Call { bidders, challenge, vacating }: Call, out: &mut Outbox) {
        self.ticket.0 += 1;
        self.last_sitting.0 += 1;
        let (number, members) = (self.last_sitting, bidders.len());
        let whole = std::mem::take(&mut self.whole) && members == self.membership.len();
        // Prices pay when several newcomers compete, and the first polls prove the bound.
        let polled =
            whole || bidders.iter().filter(|id| self.queue.fresh.contains(id)).nth(1).is_some();
        let polls = if polled { self.procedure.polls } else { 0 };
        let pace = if self.force_lockstep || challenge.is_some() {
            Pace::Lockstep
        } else {
            self.procedure.pace
        };
        let priority = self.timetable.terms(bidders[0]).priority;
        let prices = self.pricing.as_ref().and_then(|pricing| pricing.prices_for(priority));
        let Roster { members: roster, links } = self.membership.convene(bidders, pace);
        let sitting = Sitting {
            number,
            ticket: self.ticket,
            procedure: Procedure { pace, polls, ..self.procedure },
            edition: self.catalog.edition,
            now: self.timetable.now,
            patience: self.attendance.patience(),
            roster,
            links,
            whole,
            vacating,
            free: self.picture.free.clone(),
            prices: prices.cloned().unwrap_or_default(),
            challenge,
        };
        tracing::info!(sitting = number.0, members, polls, "sitting opened");
        out.count(Counter::Sittings);
        out.event(|| {
            RawEvent::new(EventKind::SittingOpened)
                .sitting(number)
                .detail(format!("{members} bidders"))
        });
        self.warrant = Some(roster_digest(sitting.roster.iter().copied()));
        self.awaited = sitting.roster.iter().map(|&id| (id, 0)).collect();
        let unopened = sitting.roster[..if pace == Pace::Lockstep { 1 } else { members }]
            .iter()
            .copied()
            .collect();
        let shared = Shared { catalog: Some(self.catalog.clone()), tally: None };
        let opening = Opening { size: sitting.encoded_size(), sitting: Arc::new(sitting), shared };
        let task = SittingTask { opening, unopened };
        task.send_opening(out);
        self.task = Some(Task::Sitting(task));
    }

    pub(super) fn finish_sitting(&mut self, task: SittingTask, out: &mut Outbox) {
        let (sitting, reports) = (&*task.opening.sitting, self.take_reports(out));
        let all = || reports.iter().map(|(_, report)| report);
        let rounds = all().map(|report| report.rounds).max().unwrap_or(0);
        tracing::info!(sitting = sitting.number.0, rounds, "sitting closed");
        out.counts.add(Counter::Rounds, rounds.into());
        out.event(|| RawEvent::new(EventKind::SittingClosed).sitting(sitting.number).round(rounds));
        self.force_lockstep = all().any(|report| report.bid) && !all().any(|report| report.won);
        sitting.roster.iter().for_each(|id| _ = self.queue.fresh.remove(id));
        if !sitting.vacating.is_empty() {
            return self.hear_movers(&reports);
        }
        for (id, mut report) in reports {
            self.learn_price(id, &mut report);
            match (report.displacing.take(), &sitting.challenge) {
                (Some(certificate), Some(Challenge { right: Right::Evict { .. }, .. })) => {
                    for &victim in certificate.roll().iter().flat_map(|ballot| &ballot.displaces) {
                        self.order(victim).evict = Some(certificate.clone());
                    }
                    self.displacing = Some(id);
                }
                (Some(certificate), _) => self.ask_to_make_way(id, &certificate),
                (None, _) if report.wants_seat => self.requeue(id, *report, sitting),
                (None, _) => {}
            }
        }
    }

    fn learn_price(&mut self, id: TenantId, report: &mut MemberReport) {
        let (catalog, now) = (&*self.catalog, self.timetable.now);
        let Some(pricing) = self.pricing.as_mut().filter(|_| report.won || !report.seated) else {
            return;
        };
        let guess = || {
            let (Want { need, worth, .. }, free) = (report.want.as_ref()?, &self.picture.free);
            // One that could never be seated says nothing of what room is worth.
            let all = Room::new(&catalog.capacities, &free.open, &self.picture.capacity_index);
            let site = need.hosts.sites().next().filter(|_| need.may_fit(catalog, &all))?;
            let node = match site {
                Site::Node(node) => node,
                Site::Pool(pool) => catalog.pools().members(pool)[0],
            };
            Some(Offer { worth: *worth, ideal: *worth, demand: need.total(catalog.width()), node })
        };
        if let Some(offer) = report.offer.take().map(|offer| *offer).or_else(guess) {
            let answer = match &report.want {
                None => Answer::Seated,
                Some(want) if report.priced_out => Answer::PricedOut(want.need.clone()),
                Some(want) => Answer::NoRoom(want.need.clone()),
            };
            pricing.record(id, self.timetable.terms(id), offer, answer, now);
        }
    }

    /// Promise 6: a loser that bid gets another turn if what the winners left may hold it.
    fn requeue(&mut self, id: TenantId, report: MemberReport, sitting: &Sitting) {
        let priority = self.timetable.terms(id).priority;
        // It won, and was rolled back.
        let Some(want) = report.want else { return self.queue.give_turn(id, priority) };
        let size =
            euclidean_norm(&want.need.total(self.catalog.width()), &self.catalog.pools().most);
        let rank = (Reverse(priority), Reverse(Density::new(want.worth, size)), id);
        let is_for_moves =
            matches!(sitting.challenge, Some(Challenge { right: Right::Move { .. }, .. }));
        let (queue, prospects) = self.queue_and_prospects();
        let loss = match (report.bid, report.priced_out) {
            (true, _) => Loss::Outvoted,
            (false, true) => Loss::PricedOut,
            (false, false) => Loss::NoRoom,
        };
        // Rivals may have taken room that it could evict them from.
        let rivals =
            sitting.roster.len() > 1 && (prospects.preempt || prospects.may_evict(priority));
        if rivals && loss != Loss::PricedOut {
            return queue.add_challenger(rank);
        }
        queue.failed_challenges += usize::from(sitting.challenge.is_some());
        let need = want.need.clone();
        queue.waitlist.add(rank, want, loss, prospects.catalog);
        if let Some(reconvening) =
            self.reconvening.as_mut().filter(|_| is_for_moves && loss == Loss::NoRoom)
        {
            reconvening.hopeless.insert(need);
        }
    }
}
