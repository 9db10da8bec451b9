//! Gives each bidder a committee of a cut, and sums what that costs them.

use super::{
    batch::{Batch, Peers},
    choices::{CommitteeChoice, TOTAL_LOSS, list_choices},
    cut::Cut,
    reach::Reach,
    tuning::TUNING,
};
use crate::graph::spread_evenly;

/// The committee of each bidder, or `None` if together they would lose more than `most_loss`.
pub(super) fn deal(
    batch: &Batch<'_>,
    cut: &Cut<'_>,
    wave: u32,
    most_loss: f64,
) -> Option<Vec<u32>> {
    let all_sizes: f64 = batch.bidders.iter().map(|(_, reach)| f64::from(reach.size)).sum();
    let mut dealer = Dealer {
        batch,
        cut,
        committees: vec![0; batch.bidders.len()],
        loads: vec![0.0; cut.supplies.len()],
        drawn: vec![0.0; cut.len()],
        choices: Vec::new(),
        places_taken: wave.into(),
        loss: 0.0,
        mean_size: all_sizes / batch.bidders.len() as f64,
    };
    for &bidder in &batch.locals {
        dealer.place_local(bidder);
        if dealer.loss > most_loss {
            return None;
        }
    }
    for peers in &batch.peers {
        dealer.deal_peers(peers);
    }
    for (turn, &bidder) in batch.hopeless.iter().enumerate() {
        dealer.committees[bidder as usize] = (turn * cut.len() / batch.hopeless.len()) as u32;
    }
    (dealer.loss + dealer.loss_by_crowding() <= most_loss).then_some(dealer.committees)
}

struct Dealer<'a> {
    batch: &'a Batch<'a>,
    cut: &'a Cut<'a>,
    /// For each bidder.
    committees: Vec<u32>,
    /// For each committee and pool, the size of the bundles that are expected there.
    loads: Vec<f64>,
    /// For each committee, how many bidders came for some of their hosts, whatever it has of the others.
    drawn: Vec<f64>,
    /// Those of the bidder in hand.
    choices: Vec<CommitteeChoice>,
    places_taken: u64,
    /// In tenants of the mean size.
    loss: f64,
    mean_size: f64,
}

/// A committee as a vessel that peers are poured into.
struct Vessel {
    choice: CommitteeChoice,
    /// The room that it has for them.
    room: f64,
    /// The load on that room so far, for each unit of it.
    level: f64,
    /// The load that they add.
    poured: f64,
}

impl Dealer<'_> {
    /// The clerk does not know what a bundle is worth, so it goes by its size. A small one that is shut
    /// out altogether still counts as a whole tenant.
    fn add_loss(&mut self, reach: &Reach, share_lost: f64) {
        let weight =
            if self.mean_size > 0.0 { f64::from(reach.size) / self.mean_size } else { 1.0 };
        self.loss += share_lost * if share_lost < TOTAL_LOSS { weight } else { weight.max(1.0) };
    }

    /// It joins the committee where it loses least, and of two such the one with more of its room.
    fn place_local(&mut self, bidder: u32) {
        let reach = self.batch.reach(bidder);
        list_choices(reach, self.batch, self.cut, &mut self.choices);
        let rank =
            |choice: &CommitteeChoice| [choice.loss, -choice.share, self.drawn[choice.committee]];
        let mut best = self.choices[0];
        for choice in &self.choices[1..] {
            if rank(choice) < rank(&best) {
                best = *choice;
            }
        }
        self.committees[bidder as usize] = best.committee as u32;
        self.drawn[best.committee] += 1.0;
        self.add_loss(reach, best.loss);
        // Only peers ask about the loads.
        if !self.batch.peers.is_empty() {
            self.add_load(reach, best.committee, reach.size.into());
        }
    }

    /// Each committee that can seat the peers gets the same share of every shape of bundle.
    fn deal_peers(&mut self, peers: &Peers<'_>) {
        let batch = self.batch;
        // A bundle that costs nothing still has to go somewhere.
        let load_of = |bidder: u32| f64::from(batch.reach(bidder).size).max(1e-9);
        let mut vessels = self.vessels_for(peers.reach);
        pour(peers.members.iter().map(|&bidder| load_of(bidder)).sum(), &mut vessels);
        let mut total = 0.0;
        let mut borders = Vec::with_capacity(vessels.len());
        for vessel in &vessels {
            total += vessel.poured;
            borders.push(total);
        }

        let has_subsets = peers.reach.sets().count() > 1;
        let mut loads = vec![0.0; vessels.len()];
        for alike in peers.members.chunk_by(|&a, &b| batch.reach(a).shape == batch.reach(b).shape) {
            for (&bidder, place) in alike.iter().zip(self.next_places(alike.len(), vessels.len())) {
                let place = total * place;
                let at = borders.partition_point(|&border| border <= place).min(vessels.len() - 1);
                let choice = vessels[at].choice;
                self.committees[bidder as usize] = choice.committee as u32;
                self.add_loss(batch.reach(bidder), choice.loss);
                loads[at] += load_of(bidder);
                if has_subsets {
                    self.drawn[choice.committee] += 1.0;
                }
            }
        }
        for (vessel, load) in vessels.iter().zip(loads) {
            if load > 0.0 {
                self.add_load(peers.reach, vessel.choice.committee, load);
            }
        }
    }

    /// Places from 0 to 1 that lie evenly, alone and together with those before. They are in order, so that
    /// bidders with near ids stay together.
    fn next_places(&mut self, count: usize, committees: usize) -> Vec<f64> {
        // Equal steps give each committee its share to within one. For a rare shape that would be too coarse.
        if count >= committees {
            self.places_taken += 1;
            let phase = spread_evenly(self.places_taken);
            return (0..count).map(|rank| (rank as f64 + phase) / count as f64).collect();
        }
        let first = self.places_taken;
        self.places_taken += count as u64;
        let mut places: Vec<_> = (first..self.places_taken).map(spread_evenly).collect();
        places.sort_unstable_by(f64::total_cmp);
        places
    }

    /// There is at least one.
    fn vessels_for(&mut self, reach: &Reach) -> Vec<Vessel> {
        list_choices(reach, self.batch, self.cut, &mut self.choices);
        if self.choices.iter().any(|choice| choice.loss < TOTAL_LOSS) {
            self.choices.retain(|choice| choice.loss < TOTAL_LOSS);
        }
        let all_room = self.batch.supply_of(&reach.hosts).room;
        let mut vessels = Vec::with_capacity(self.choices.len());
        for &choice in &self.choices {
            let mut load = 0.0;
            let mut pooled_room = 0.0;
            for &pool in &reach.hosts.pools {
                let cell = self.cut.cell(choice.committee, pool);
                load += self.loads[cell];
                pooled_room += self.cut.supplies[cell].room;
            }
            let level = if pooled_room > 0.0 { load / pooled_room } else { 0.0 };
            let room = (choice.share * all_room).max(1e-9);
            vessels.push(Vessel { choice, room, level, poured: 0.0 });
        }
        vessels
    }

    /// Spreads a load over the room that the committee has on the bidder's hosts.
    fn add_load(&mut self, reach: &Reach, committee: usize, load: f64) {
        let Self { batch, cut, .. } = *self;
        let pooled = reach.hosts.pools.iter().map(|&pool| {
            let cell = cut.cell(committee, pool);
            (cell, cut.supplies[cell].room)
        });
        let here = reach.hosts.with.iter().filter(|&&node| cut.committee_of(node) == committee);
        let named = here.map(|&node| {
            (cut.cell(committee, batch.catalog.pools().of(node)), batch.supply_on(node).room)
        });
        let cells = pooled.chain(named);
        let all_room: f64 = cells.clone().map(|(_, room)| room).sum();
        if all_room > 0.0 {
            for (cell, room) in cells {
                self.loads[cell] += load * room / all_room;
            }
        }
    }

    /// Bidders that flock to a few nodes lose the room on their other hosts.
    fn loss_by_crowding(&self) -> f64 {
        let committees = self.drawn.iter().zip(&self.cut.crowds);
        committees.map(|(drawn, crowd)| (drawn - TUNING.most_crowding * crowd).max(0.0)).sum()
    }
}

/// Shares out a load as water finds its level: the emptiest vessels fill first.
fn pour(load: f64, vessels: &mut [Vessel]) {
    let mut rising: Vec<_> = vessels.iter().map(|vessel| (vessel.level, vessel.room)).collect();
    rising.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut level = f64::INFINITY;
    let mut volume = load;
    let mut area = 0.0;
    for (own_level, room) in rising {
        if own_level >= level {
            break;
        }
        volume += own_level * room;
        area += room;
        level = volume / area;
    }
    for vessel in vessels {
        vessel.poured = vessel.room * (level - vessel.level).max(0.0);
    }
}
