//! Who makes way for a part that has no room.

use super::{
    fit::window,
    moves::Mover,
    packing::{Place, Target, Vector, dot, fits, minus},
};

/// The nodes of a class that are searched for one victim, and weighed for several.
const NODES_FOR_ONE: usize = 16;
const NODES_FOR_SEVERAL: usize = 4;
/// The most residents of a node that are looked at.
const RESIDENTS: usize = 48;
/// Chance adds up to this share of a size to each victim's cost.
const NOISE: f64 = 0.25;
/// A victim that fits the room where the move began counts as this share of a size cheaper.
const SWAP: f64 = 0.5;

impl<const W: usize> Mover<'_, W> {
    /// Evicts the cheapest one part whose place would do, and gives that place.
    pub(super) fn evict_one(&mut self, part: u32, old: Place) -> Option<Place> {
        let (packing, caution, random) = (&*self.packing, self.mood.caution, &mut self.random);
        let hole = packing.touched.first().map_or([-1.0; W], |(at, _)| packing.free[*at as usize]);
        let (mut best, mut least, offset) = (None, f64::INFINITY, random.bits() as u32);
        for at in packing.parts[part as usize].ways.clone() {
            let way = &packing.ways[at as usize];
            let (is_open, own) = (matches!(way.target, Target::Class(_)), way.cost.at(caution));
            let nodes = window(packing.nodes_of(&way.target), NODES_FOR_ONE, offset);
            for place in nodes.into_iter().flatten().map(|&node| Place { way: at, node }) {
                let lack = minus(&way.demand, &packing.free[place.node as usize]);
                for residents in window(&packing.residents[place.node as usize], RESIDENTS, offset)
                {
                    for resident in residents.iter().filter(|r| fits(&lack, &r.demand)) {
                        let cost = resident.cost.at(caution);
                        let swaps = is_open && fits(&resident.demand, &hole);
                        let score = cost - way.gain - if swaps { SWAP * way.size } else { 0.0 };
                        // Its equal would only be in the same plight.
                        let is_equal = is_open && cost >= own && resident.demand == way.demand;
                        if score >= least || is_equal || resident.arrived == packing.clock {
                            continue;
                        }
                        let score = score + NOISE * way.size * random.unit();
                        if score < least && place != old && !packing.clashes(part, place.node) {
                            (best, least) = (Some((place, resident.part)), score);
                        }
                    }
                }
            }
        }
        let (place, victim) = best?;
        self.evict(victim);
        Some(place)
    }

    /// Clears a node that lacks little, and gives that place.
    pub(super) fn evict_several(&mut self, part: u32, old: Place) -> Option<Place> {
        let (packing, random) = (&*self.packing, &mut self.random);
        let ways = &packing.parts[part as usize].ways;
        let at = ways.start + random.below(ways.len()) as u32;
        let way = &packing.ways[at as usize];
        let nodes = packing.nodes_of(&way.target);
        let (before, from) = nodes.split_at(random.below(nodes.len()));
        let places =
            from.iter().chain(before).map(|&node| Place { way: at, node }).filter(|&place| {
                fits(&way.demand, &packing.capacity[place.node as usize])
                    && place != old
                    && !packing.clashes(part, place.node)
            });
        let lack = |place: Place| {
            let lack = minus(&way.demand, &packing.free[place.node as usize]);
            (dot(&packing.spare.weights, &lack.map(|lack| lack.max(0.0))), place)
        };
        let (_, place) =
            places.take(NODES_FOR_SEVERAL).map(lack).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let demand = way.demand;
        while !self.packing.has_room(place) {
            let victim = self.most_in_the_way(&demand, place.node)?;
            self.evict(victim);
        }
        Some(place)
    }

    /// The resident that gives the most of what is lacking for its cost.
    fn most_in_the_way(&mut self, demand: &Vector<W>, node: u32) -> Option<u32> {
        let (packing, random) = (&*self.packing, &mut self.random);
        let lack = minus(demand, &packing.free[node as usize]);
        let shares = lack.map(|lack| if lack > 0.0 { 1.0 / lack } else { 0.0 });
        let residents = window(&packing.residents[node as usize], RESIDENTS, random.bits() as u32);
        let (mut best, mut least) = (None, f64::INFINITY);
        for resident in residents.into_iter().flatten().filter(|r| r.arrived != packing.clock) {
            let given: f64 = (0..W).map(|r| (resident.demand[r] * shares[r]).min(1.0)).sum();
            let score = resident.cost.at(self.mood.caution) * (1.0 + NOISE * random.unit()) / given;
            if given > 0.0 && score < least {
                (best, least) = (Some(resident.part), score);
            }
        }
        best
    }
}
