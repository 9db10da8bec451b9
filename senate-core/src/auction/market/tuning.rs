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
    /// After the first poll, all nodes that are asked for by name also rise by this share of a step, for
    /// their mean excess. Otherwise tenants would flock to the nodes that are still free, poll after poll.
    pub(super) common_first_step: f64,
    /// A site's rent moves between its resources this much faster than it moves as a whole.
    pub(super) rebalancing: f64,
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
    /// Prices swing from poll to poll, so the final price is a mean. A poll's weight in it grows about as
    /// its number to this power, so that the last quarter of the polls has nine tenths of the weight.
    pub(super) lateness: f64,
    /// Prices stand once so many polls in a row are steady.
    pub(super) steady_polls: usize,
    /// A steady poll's bound is above the lowest so far by less than this share of the stake. That is
    /// about a thousandth of the utility.
    pub(super) steady_bound: f64,
    /// Its rent is within this share of the others'. In a small senate the bound alone may be flat by
    /// chance, while prices still move a lot.
    pub(super) steady_rent: f64,
}

pub(super) const TUNING: PollTuning = PollTuning {
    first_step: 0.5,
    rent_in_level: 1.0 / 3.0,
    pool_step: 0.1,
    common_first_step: 0.7,
    rebalancing: 1.5,
    speed_up: 1.25,
    slow_down: 0.6,
    least_speed: 0.3,
    top_speed: 6.0,
    most_excess: 2.5,
    most_pool_excess: 1.0,
    headroom: 0.5,
    most_headroom: 0.1,
    lateness: 8.0,
    steady_polls: 3,
    steady_bound: 0.003,
    steady_rent: 0.02,
};
