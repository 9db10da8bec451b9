//! The numbers that steer the polls.

pub(super) struct PollTuning {
    /// How far the first poll moves a price for an excess of one whole capacity, as a share of the
    /// price level. Later steps shrink with time to the power 3/8.
    pub(super) first_step: f64,
    /// This share of a site's rent is added to its price level. The few who still ask at a high price
    /// may pay far more than the first askers, and small steps would never reach them.
    pub(super) rent_in_level: f64,
    /// Tenants change pools at a small difference in price. So pools move together, by the demand on
    /// them all, and each on its own by only this share of a step.
    pub(super) pool_step: f64,
    /// A price that moves the same way twice speeds up by this factor, so that it can go far.
    pub(super) speed_up: f64,
    /// A price that turns has overshot, and slows down by this factor.
    pub(super) slow_down: f64,
    /// These keep a price from stalling or running away.
    pub(super) least_speed: f64,
    pub(super) top_speed: f64,
    /// Excess demand counts up to this many capacities, so that a crowd cannot send a price far past
    /// what anyone would pay.
    pub(super) most_excess: f64,
    /// The same for a pool's own price. Its excess is mostly tenants who would as gladly take another.
    pub(super) most_pool_excess: f64,
    /// Demand comes in lumps, and a node that is full on average is often over. So its price aims below
    /// capacity by this many typical demands.
    pub(super) headroom: f64,
    /// That is at most this share of the node, or large demands would leave nodes half empty.
    pub(super) most_headroom: f64,
    /// Prices swing from poll to poll. So the final price is the mean over the last one in this many
    /// of the polls.
    pub(super) averaged_one_in: u32,
}

pub(super) const TUNING: PollTuning = PollTuning {
    first_step: 0.5,
    rent_in_level: 1.0 / 3.0,
    pool_step: 0.1,
    speed_up: 1.25,
    slow_down: 0.6,
    least_speed: 0.3,
    top_speed: 6.0,
    most_excess: 2.5,
    most_pool_excess: 1.0,
    headroom: 0.5,
    most_headroom: 0.1,
    averaged_one_in: 4,
};
