//! Seated tenants move so that waiting ones fit.
//!
//! Each waiting tenant in turn names those in its way. They bid for seats elsewhere that are worth no
//! less, and deploy only if all of them have won. Then it gets a turn at the room that they left.

use std::{cmp::Reverse, collections::BTreeSet, sync::Arc};

use super::{Clerk, sittings::Call, waitlist::Rank};
use crate::{
    admission::{Challenge, Need, Right},
    election::Certificate,
    model::TenantId,
    protocol::message::MemberReport,
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Reconvening {
    moves_left: u32,
    /// Those still to be tried, the best last, each with its need if that is exact.
    waiting: Vec<(Rank, Option<Arc<Need>>)>,
    /// Seated tenants that could not move.
    fixed: Arc<BTreeSet<TenantId>>,
    /// Needs for which nobody could make way.
    pub(super) hopeless: BTreeSet<Arc<Need>>,
    /// The tenant that way is being made for, and the next sitting for that, if any.
    current: Option<(TenantId, Option<Call>)>,
}

impl Clerk {
    pub(super) fn reconvene(&mut self, moves: u32) {
        self.picture.keep_seats();
        let mut waiting: Vec<_> = self.queue.waitlist.all().collect();
        waiting.sort_unstable_by_key(|(rank, _)| Reverse(*rank));
        // One that waits for a new embedding has no plan for the seat it holds.
        let fixed = Arc::new(waiting.iter().map(|(rank, _)| rank.2).collect());
        self.reconvening = Some(Reconvening {
            moves_left: moves,
            waiting,
            fixed,
            hopeless: BTreeSet::new(),
            current: None,
        });
    }

    /// The movers' sitting, or else the turn of the tenant that they were to make way for.
    pub(super) fn next_step_of_reconvening(&mut self) -> Option<Call> {
        let reconvening = self.reconvening.as_mut()?;
        let (id, call) = reconvening.current.take()?;
        let is_member =
            |id: &TenantId| self.membership.contains(*id) && !self.leaving.contains_key(id);
        if !is_member(&id) {
            return None;
        }
        match call {
            Some(call) if call.bidders.iter().all(is_member) => {
                reconvening.current = Some((id, None));
                Some(call)
            }
            _ => self.turn_to_name_movers(id),
        }
    }

    pub(super) fn next_to_make_way_for(&mut self) -> Option<Call> {
        let Reconvening { moves_left, waiting, hopeless, .. } = self.reconvening.as_mut()?;
        while let Some(((.., id), need)) = waiting.pop().filter(|_| *moves_left > 0) {
            if self.queue.waitlist.contains(id) && need.is_none_or(|need| !hopeless.contains(&need))
            {
                return self.turn_to_name_movers(id);
            }
        }
        self.reconvening = None;
        None
    }

    /// It takes free room if there is any by now.
    fn turn_to_name_movers(&mut self, id: TenantId) -> Option<Call> {
        let (Reconvening { fixed, moves_left, .. }, seats) =
            (self.reconvening.as_ref()?, self.picture.seats.clone()?);
        let right = Right::Move { fixed: fixed.clone(), most: *moves_left };
        self.dequeue(id);
        Some(Call {
            bidders: vec![id],
            challenge: Some(Challenge { seats, right }),
            vacating: Vec::new(),
        })
    }

    pub(super) fn ask_to_make_way(&mut self, id: TenantId, certificate: &Certificate) {
        let (Some(reconvening), Some(ballot)) = (&mut self.reconvening, certificate.ballot(id))
        else {
            return;
        };
        let vacating = ballot.votes.iter().map(|vote| vote.node).collect();
        let call = Call { bidders: ballot.displaces.to_vec(), challenge: None, vacating };
        reconvening.current = Some((id, Some(call)));
    }

    pub(super) fn hear_movers(&mut self, reports: &[(TenantId, Box<MemberReport>)]) {
        let Some(Reconvening { moves_left, fixed, .. }) = &mut self.reconvening else { return };
        let moves: u32 = reports.iter().map(|(_, report)| report.moves).sum();
        let lost = reports.iter().filter(|(_, report)| !report.won);
        let too_far =
            reports.iter().max_by_key(|(_, report)| report.moves).filter(|_| moves > *moves_left);
        let stuck: Vec<_> = lost.chain(too_far).map(|(id, _)| *id).collect();
        if stuck.is_empty() {
            *moves_left -= moves;
            // Each moves once at most, which is what ends a reconvening.
            Arc::make_mut(fixed).extend(reports.iter().map(|(id, _)| id));
            reports.iter().for_each(|(id, _)| self.order(*id).deploy = true);
        } else {
            Arc::make_mut(fixed).extend(stuck);
        }
        for (id, _) in reports.iter().filter(|(_, report)| report.wants_seat) {
            self.queue.give_turn(*id, self.timetable.terms(*id).priority);
        }
    }
}
