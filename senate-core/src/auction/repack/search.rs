//! The search of one district: a greedy start, and then simulated annealing.

use super::{
    Context, Improvement, Repacking, greedy,
    load::load,
    moves::Mover,
    packing::{NONE, Packing, Part, Snapshot, Target},
};
use crate::model::{Random, Worth, mix};

/// At first a move may lose this share of the size of the part that it starts with.
const HEAT: f64 = 0.1;
/// A part gets its steps once for each such share of waste, and at most `MOST_REPEATS` times. One
/// that may go anywhere in a class has more to try, and counts a smaller share.
const WASTE: f64 = 0.024;
const WASTE_IN_A_CLASS: f64 = 0.004;
const MOST_REPEATS: f64 = 6.0;
/// A part that waits gets this many times the steps of one that is seated.
const WAITING_STEPS: f64 = 2.0;
/// In a crowd of more than this many times the seated, the rest have no chance worth any steps.
const CROWD: f64 = 4.0;

pub(super) fn district<const W: usize>(
    repacking: &Repacking,
    district: usize,
    context: Context<'_>,
) -> Improvement {
    let _span = tracing::debug_span!("repacking", pass = repacking.pass, district).entered();
    let mut random = Random::new(mix(repacking.pass.into(), district as u64));
    let (mut packing, start) = load::<W>(repacking, district, context);
    packing.restore(&start);
    if repacking.pass == 0 {
        greedy::start(&mut packing, &mut random);
    }
    let best = anneal(&mut packing, random, repacking.steps);
    Improvement {
        amendments: packing.amendments(&repacking.districts[district].nodes, &start, &best),
        gain: Worth::new(packing.utility_of(&best) - packing.utility_of(&start)),
    }
}

/// Gives the best state that it came across.
fn anneal<const W: usize>(packing: &mut Packing<W>, random: Random, steps_a_part: f64) -> Snapshot {
    let (waste, mut seated, mut waiting) = (packing.waste(), 0.0, 0.0);
    for part in &packing.parts {
        let is_open =
            packing.ways_of(part).iter().any(|way| matches!(way.target, Target::Class(_)));
        let steps =
            (waste / if is_open { WASTE_IN_A_CLASS } else { WASTE }).clamp(1.0, MOST_REPEATS);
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
