//! Seated tenants move so that waiting ones fit.
//!
//! Each waiting tenant in turn names the tenants in its way. These *movers* bid for seats elsewhere
//! that are worth no less, and deploy only if all of them have won. Then the waiting tenant gets a turn
//! at the room that they left.

use std::{collections::BTreeSet, sync::Arc};

use super::{
    call::{TenantStatus, TurnResult},
    eviction::Right,
    need::Need,
    waitlist::Waitlist,
};
use crate::model::{NodeId, TenantId};

/// A sitting that a reconvening calls for.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum ReconveningStep {
    NameMovers(TenantId),
    Move { movers: Vec<TenantId>, away_from: Vec<NodeId> },
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Reconvening {
    moves_left: u32,
    /// The waiting tenants that are still to be tried, the best last.
    untried: Vec<(TenantId, Arc<Need>)>,
    /// Tenants that are not asked to move: they have moved, have failed to, or have no seat to keep.
    fixed: Arc<BTreeSet<TenantId>>,
    /// Needs for which nobody could make way.
    hopeless: BTreeSet<Arc<Need>>,
    /// The tenant that way is being made for.
    current: Option<TenantId>,
    /// The sitting of its movers, until that is opened.
    pending_move: Option<ReconveningStep>,
}

impl Reconvening {
    /// At most `moves` placements will change.
    pub(super) fn new(moves: u32, waitlist: &Waitlist) -> Self {
        let waiting = waitlist.in_order().into_iter().rev();
        let untried: Vec<_> = waiting.map(|(rank, need)| (rank.id, need)).collect();
        // One that waits for a new embedding has no plan for the seat that it holds.
        let fixed = Arc::new(untried.iter().map(|(id, _)| *id).collect());
        Self {
            moves_left: moves,
            untried,
            fixed,
            hopeless: BTreeSet::new(),
            current: None,
            pending_move: None,
        }
    }

    /// Whom a waiting tenant may name.
    pub(super) fn right(&self) -> Right {
        Right::Move { fixed: self.fixed.clone(), most: self.moves_left }
    }

    /// The movers' sitting, or else the turn of the tenant that they were to make way for. Nobody
    /// else's turn may come between these, or it would take the room.
    pub(super) fn continue_current(
        &mut self,
        is_present: &dyn Fn(TenantId) -> bool,
    ) -> Option<ReconveningStep> {
        let pending_move = self.pending_move.take();
        let id = self.current.take().filter(|&id| is_present(id))?;
        if let Some(ReconveningStep::Move { movers, .. }) = &pending_move
            && movers.iter().all(|&mover| is_present(mover))
        {
            self.current = Some(id);
            return pending_move;
        }
        Some(ReconveningStep::NameMovers(id))
    }

    /// The turn of the next waiting tenant. `None` ends the reconvening.
    pub(super) fn start_next(&mut self, waitlist: &Waitlist) -> Option<ReconveningStep> {
        while self.moves_left > 0 {
            let (id, need) = self.untried.pop()?;
            let is_hopeless = need.is_exact && self.hopeless.contains(&need);
            if waitlist.contains(id) && !is_hopeless {
                return Some(ReconveningStep::NameMovers(id));
            }
        }
        None
    }

    /// The tenant has won these nodes, provided that the movers leave them.
    pub(super) fn make_way_for(&mut self, id: TenantId, movers: Vec<TenantId>, nodes: Vec<NodeId>) {
        self.current = Some(id);
        self.pending_move = Some(ReconveningStep::Move { movers, away_from: nodes });
    }

    pub(super) fn give_up_on(&mut self, need: Arc<Need>) {
        self.hopeless.insert(need);
    }

    /// Those who are to deploy their new seats: all of the movers, or none.
    pub(super) fn hear_movers(&mut self, movers: &[(TenantId, TenantStatus)]) -> Vec<TenantId> {
        let moves_of = |status: &TenantStatus| match status.turn {
            Some(TurnResult::Moves(moves)) => moves,
            _ => 0,
        };
        let moves: u32 = movers.iter().map(|(_, status)| moves_of(status)).sum();
        let losers = movers.iter().filter(|(_, status)| !status.has_won());
        let mut stuck: Vec<_> = losers.map(|(id, _)| *id).collect();
        if moves > self.moves_left
            && let Some((furthest, _)) = movers.iter().max_by_key(|(_, status)| moves_of(status))
        {
            stuck.push(*furthest);
        }
        let fixed = Arc::make_mut(&mut self.fixed);
        if !stuck.is_empty() {
            fixed.extend(stuck);
            return Vec::new();
        }
        self.moves_left -= moves;
        let moved: Vec<_> = movers.iter().map(|(id, _)| *id).collect();
        // Each tenant moves once at most, which is what ends a reconvening.
        fixed.extend(&moved);
        moved
    }
}

#[cfg(test)]
mod tests {
    use super::{super::call::Defeat, *};

    fn mover(id: u32, turn: TurnResult) -> (TenantId, TenantStatus) {
        (TenantId(id), TenantStatus { turn: Some(turn), ..TenantStatus::default() })
    }

    fn fixed(reconvening: &Reconvening) -> Vec<u32> {
        reconvening.fixed.iter().map(|id| id.0).collect()
    }

    #[test]
    fn movers_move_together_and_within_the_limit_or_not_at_all() {
        let mut reconvening = Reconvening::new(3, &Waitlist::default());
        let one_loses =
            [mover(0, TurnResult::Moves(1)), mover(1, TurnResult::Lost(Defeat::NoRoom, None))];
        assert!(reconvening.hear_movers(&one_loses).is_empty());
        assert_eq!(fixed(&reconvening), [1]);

        let too_far = [mover(0, TurnResult::Moves(1)), mover(2, TurnResult::Moves(3))];
        assert!(reconvening.hear_movers(&too_far).is_empty());
        assert_eq!(fixed(&reconvening), [1, 2]);

        let both_win = [mover(0, TurnResult::Moves(1)), mover(3, TurnResult::Moves(2))];
        assert_eq!(reconvening.hear_movers(&both_win), [TenantId(0), TenantId(3)]);
        assert_eq!(reconvening.moves_left, 0);
    }

    #[test]
    fn the_waiting_tenant_follows_its_movers_and_names_others_if_one_has_gone() {
        let mut reconvening = Reconvening::new(3, &Waitlist::default());
        let its_turn = Some(ReconveningStep::NameMovers(TenantId(9)));
        reconvening.make_way_for(TenantId(9), vec![TenantId(1)], vec![NodeId(0)]);
        let step = reconvening.continue_current(&|_| true);
        assert!(matches!(step, Some(ReconveningStep::Move { .. })));
        assert_eq!(reconvening.continue_current(&|_| true), its_turn);
        assert_eq!(reconvening.continue_current(&|_| true), None);

        reconvening.make_way_for(TenantId(9), vec![TenantId(1)], vec![NodeId(0)]);
        assert_eq!(reconvening.continue_current(&|id| id != TenantId(1)), its_turn);
    }
}
