//! The passes of a repacking, and the search of one district.

use std::sync::Arc;

use super::{
    annealing::anneal,
    appraisal::{Appraisal, appraise},
    awards::{Amendment, Awards, Spot},
    districts::Districts,
    exhaustive, greedy,
    load::{Context, load},
    model::{Arrangement, DistrictModel},
    packing::Packing,
    tuning::TUNING,
};
use crate::{
    election::{OpenBallot, Roll, Row},
    model::{Catalog, Random, Worth, mix},
};

/// What the search of one district has found.
pub(crate) struct Improvement {
    pub(crate) amendments: Vec<Amendment>,
    /// In global utility.
    pub(crate) gain: Worth,
}

/// What sets the length of the search.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// Of the default.
    pub(crate) percent: u32,
    /// How many sittings like this one repack at the same time, this one included.
    pub(crate) committees: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Repacking {
    awards: Awards,
    districts: Districts,
    /// The annealing's steps for each part in one pass.
    steps_for_a_part: f64,
    pass: u32,
    passes: u32,
}

type SearchAtWidth = fn(&Repacking, usize, &DistrictModel, &Appraisal, &Arrangement) -> Arrangement;

impl Repacking {
    /// Starts from the winners of `roll`.
    pub(crate) fn new(
        bids: Vec<Arc<OpenBallot>>,
        roll: &Roll,
        catalog: &Catalog,
        open: &[bool],
        effort: Effort,
    ) -> Self {
        let awards = Awards::new(bids, roll);
        let mut districts = Districts::new(&awards, catalog, open);
        districts.draw(0, &awards, catalog);
        let parts = awards.parts() as f64;
        let sharers = (f64::from(effort.committees) / TUNING.committees_for_a_bonus).max(1.0);
        let bonus =
            TUNING.bonus_steps * TUNING.bonus_parts / (TUNING.bonus_parts + sharers * parts);
        let steps_for_a_part = f64::from(effort.percent) / 100.0 * (TUNING.steps + bonus);
        let steps_for_a_district = steps_for_a_part * parts / districts.count() as f64;
        let fewest_passes = if districts.count() > 1 { TUNING.passes } else { 1 };
        let passes = fewest_passes.max((steps_for_a_district / TUNING.longest_pass).ceil() as u32);
        let steps_for_a_part = steps_for_a_part / f64::from(passes);
        Self { awards, districts, steps_for_a_part, pass: 0, passes }
    }

    /// How many districts each pass has.
    pub(crate) fn districts(&self) -> usize {
        self.districts.count()
    }

    /// Searches one district of this pass.
    pub(crate) fn search(&self, district: usize, context: Context<'_>) -> Improvement {
        let _span = tracing::debug_span!("repacking", pass = self.pass, district).entered();
        let (width, best_state): (usize, SearchAtWidth) = match context.capacity.width() {
            0..=2 => (2, Self::best_state::<2>),
            3..=4 => (4, Self::best_state::<4>),
            5..=8 => (8, Self::best_state::<8>),
            9..=16 => (16, Self::best_state::<16>),
            _ => (64, Self::best_state::<64>),
        };
        let (mut model, start) = load(&self.awards, &self.districts, district, context, width);
        let appraisal = appraise(&mut model);
        let best = best_state(self, district, &model, &appraisal, &start);
        Improvement {
            amendments: model.amendments(&self.districts.get(district).nodes, &start, &best),
            gain: Worth::new(model.utility_of(&best) - model.utility_of(&start)),
        }
    }

    fn best_state<const W: usize>(
        &self,
        district: usize,
        model: &DistrictModel,
        appraisal: &Appraisal,
        start: &Arrangement,
    ) -> Arrangement {
        let mut packing = Packing::<W>::new(model, appraisal, start);
        if exhaustive::is_small(model) {
            return exhaustive::best_state(&mut packing);
        }
        let mut random = Random::new(mix(self.pass.into(), district as u64));
        if self.pass == 0 {
            greedy::start(&mut packing, &mut random);
        }
        anneal(packing, random, self.steps_for_a_part)
    }

    /// Takes in the searches of all districts, in any order. False if that was the last pass.
    pub(crate) fn amend(&mut self, amendments: &[Amendment], catalog: &Catalog) -> bool {
        for &amendment in amendments {
            self.awards.amend(amendment);
        }
        self.pass += 1;
        if self.pass >= self.passes {
            return false;
        }
        self.districts.draw(self.pass, &self.awards, catalog);
        true
    }

    /// The sequence number of the ballot that the row is seated on, and where its parts are.
    pub(crate) fn award(&self, row: Row) -> Option<(u32, &[Spot])> {
        let bid = self.awards.seat_of(row)?;
        Some((self.awards.ballot(bid).sequence, self.awards.spots_of(bid)))
    }
}
