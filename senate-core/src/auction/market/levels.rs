//! Price levels. A site's level is what its first askers would pay for the whole of it. It sets the
//! size of the steps there, so that the polls work alike at any scale of utility.

use super::answers::{Ask, from_rough_log, rough_log};
use crate::model::Catalog;

#[derive(Clone, Copy, Debug, Default)]
struct GeometricMean {
    sum_of_logs: i64,
    count: i64,
}

impl GeometricMean {
    fn add(&mut self, value: f64, times: u32) {
        self.sum_of_logs += i64::from(times) * rough_log(value);
        self.count += i64::from(times);
    }

    fn get(self) -> Option<f64> {
        self.sum_of_logs.checked_div(self.count).map(from_rough_log)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct PriceLevels {
    /// A site's is 0 until it has askers.
    by_site: Vec<f64>,
    /// A bit for each site that has a level. Every answer reads this, and so few bytes stay in cache.
    is_known: Vec<u64>,
    pooled_node: GeometricMean,
}

impl PriceLevels {
    pub(super) fn new(sites: usize) -> Self {
        Self {
            by_site: vec![0.0; sites],
            is_known: vec![0; sites.div_ceil(64)],
            pooled_node: GeometricMean::default(),
        }
    }

    pub(super) fn learn(&mut self, asks: &[Ask], catalog: &Catalog) {
        let pools = catalog.pools();
        let first_pool = self.by_site.len() - pools.len();
        for ask in Ask::by_site(asks, self.by_site.len()) {
            let site = ask.site as usize;
            let level = ask.typical();
            self.by_site[site] = level;
            if level > 0.0 {
                self.is_known[site / 64] |= 1 << (site % 64);
            }
            if let Some(pool) = site.checked_sub(first_pool).and_then(|at| pools.ids().nth(at)) {
                self.pooled_node.add(level / pools.members(pool).len() as f64, ask.count);
            }
        }
    }

    #[inline]
    pub(super) fn has(&self, site: usize) -> bool {
        self.is_known[site / 64] >> (site % 64) & 1 == 1
    }

    pub(super) fn of(&self, site: usize) -> f64 {
        self.by_site[site]
    }

    /// What the askers of pools would pay for one node, if there are any.
    pub(super) fn of_pooled_node(&self) -> Option<f64> {
        self.pooled_node.get()
    }

    /// What all sites with askers are worth, if each is worth the typical level. No outlier sways it.
    pub(super) fn stake(&self) -> f64 {
        let sites: u32 = self.is_known.iter().map(|bits| bits.count_ones()).sum();
        f64::from(sites) * self.typical()
    }

    /// The geometric mean of all levels, or 0 if there is none.
    pub(super) fn typical(&self) -> f64 {
        let mut mean = GeometricMean::default();
        for &level in &self.by_site {
            if level > 0.0 {
                mean.add(level, 1);
            }
        }
        mean.get().unwrap_or(0.0)
    }
}
