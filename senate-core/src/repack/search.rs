//! The search of one district: a greedy start, and then simulated annealing.

use super::{
    Ground, Improvement, Repacking,
    load::load,
    moves::Mover,
    packing::{NONE, Packing, Part, Snapshot, Target, dot},
};
use crate::model::{Random, Worth, mix};

/// The nodes of a class that the greedy start looks at for each part.
const GREEDY_REACH: usize = 1024;
/// The share of the capacity that the densest bids are taken to fill.
const FILLED: f64 = 0.95;
/// At first a move may lose this share of the size of the part that it starts with.
const HEAT: f64 = 0.1;
/// A part that may go anywhere in a class gets its steps once for each such share of waste, up to
/// this many times.
const WASTE_A_STEP: f64 = 0.004;
const MOST_CLASS_STEPS: f64 = 6.0;
/// A part that waits gets this many times the steps of one that is seated.
const WAITING_STEPS: f64 = 2.0;
/// In a crowd of more than this many times the seated, the rest have no chance worth any steps.
const CROWD: f64 = 4.0;

pub(super) fn district<const W: usize>(
    repacking: &Repacking,
    district: usize,
    ground: Ground<'_>,
) -> Improvement {
    let _span = tracing::debug_span!("repacking", pass = repacking.pass, district).entered();
    let mut random = Random::new(mix(repacking.pass.into(), district as u64));
    let (mut packing, start) = load::<W>(repacking, district, ground);
    packing.restore(&start);
    if repacking.pass == 0 {
        start_greedily(&mut packing, &mut random);
    }
    let best = anneal(&mut packing, random, repacking.steps);
    Improvement {
        amendments: packing.amendments(&repacking.districts[district].nodes, &start, &best),
        gain: Worth::new(packing.utility_of(&best) - packing.utility_of(&start)),
    }
}

/// Fills the room that the elected leave. Where classes make their nodes a matter of chance, it
/// also packs everyone anew: by density, and with the large first among those likely to fit.
fn start_greedily<const W: usize>(packing: &mut Packing<W>, random: &mut Random) {
    let bid = |at: u32| &packing.bids[at as usize];
    let mut by_density: Vec<u32> = (0..packing.bids.len() as u32).collect();
    by_density.sort_by(|&a, &b| bid(b).density.total_cmp(&bid(a).density));
    if packing.classes.is_empty() {
        fill(packing, &by_density, random);
        return;
    }
    let sizes = packing.capacity.iter().map(|capacity| dot(&packing.spare.weights, capacity));
    let mut room = FILLED * sizes.sum::<f64>();
    let likely = by_density.iter().take_while(|&&at| {
        room -= bid(at).size;
        room >= 0.0
    });
    let (likely, mut large_first) = (likely.count(), by_density.clone());
    let part_size = |at: u32| bid(at).size / bid(at).parts.len() as f64;
    large_first[..likely].sort_by(|&a, &b| part_size(b).total_cmp(&part_size(a)));

    fill(packing, &by_density, random);
    let mut best = Snapshot::default();
    for order in [by_density, large_first] {
        if packing.is_ideal() {
            return;
        }
        packing.save(&mut best);
        packing.begin();
        packing.unseat_all(|tenant| !tenant.pinned);
        if packing.gained + fill(packing, &order, random) <= 0.0 {
            packing.restore(&best);
        }
    }
}

/// Seats each bid that fits, and returns what that gained.
fn fill<const W: usize>(packing: &mut Packing<W>, order: &[u32], random: &mut Random) -> f64 {
    let mut gained = 0.0;
    for &bid in order {
        if packing.tenant_of(bid).seat == NONE {
            packing.begin();
            if packing.try_seat(bid, None, 1.0, GREEDY_REACH, random.bits() as u32) {
                gained += packing.gained;
            }
        }
    }
    gained
}

/// Gives the best state that it came across.
fn anneal<const W: usize>(packing: &mut Packing<W>, random: Random, steps_a_part: f64) -> Snapshot {
    let class_steps = (packing.waste() / WASTE_A_STEP).clamp(1.0, MOST_CLASS_STEPS);
    let (mut seated, mut waiting) = (0.0, 0.0);
    for part in &packing.parts {
        let is_open =
            packing.ways_of(part).iter().any(|way| matches!(way.target, Target::Class(_)));
        let steps = if is_open { class_steps } else { 1.0 };
        *(if part.node == NONE { &mut waiting } else { &mut seated }) += steps;
    }
    let budget =
        steps_a_part * (seated + WAITING_STEPS * f64::min(waiting, CROWD * (seated + 1.0)));
    let can_move = |part: &Part| !matches!(packing.ways_of(part), [only] if matches!(only.target, Target::Node(_)));
    let movable = (0..).zip(&packing.parts).filter(|(_, part)| can_move(part)).map(|(at, _)| at);
    let (movable, mut best) = (movable.collect(), Snapshot::default());
    let mut mover = Mover::new(packing, movable, random);
    // How far it has fallen below the best state, which is saved only when that happens.
    let mut behind = 0.0;
    while (mover.steps as f64) < budget && !mover.packing.is_ideal() {
        if mover.try_move(HEAT * (1.0 - mover.steps as f64 / budget)) {
            if behind == 0.0 && mover.packing.gained < 0.0 {
                mover.packing.save_before_move(&mut best);
            }
            behind = f64::max(behind - mover.packing.gained, 0.0);
        }
    }
    if behind == 0.0 {
        packing.save(&mut best);
    }
    best
}
