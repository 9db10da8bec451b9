//! The numbers that the division goes by.

pub(super) struct Tuning {
    /// What a cut may cost, in tenants of the mean size for each committee of the size asked for. So whoever
    /// asks for tiny committees gets them, whatever they cost.
    pub(super) tolerated_loss: f64,
    /// A bundle that needs some share of its committee's nodes is taken to lose this many times that
    /// share of its worth. It is little, since others fill the gaps that it leaves.
    pub(super) packing_loss: f64,
    /// It also loses this many times the square of that share, since long bundles leave larger gaps.
    pub(super) long_bundle_loss: f64,
    /// A set of nodes is dealt out only if each committee then has room for this many bundles.
    pub(super) fewest_bundles: usize,
    /// And only if each then has this many of the nodes.
    pub(super) fewest_nodes: usize,
    /// A set that is not dealt out is kept together in runs of this many times that least share.
    pub(super) shares_in_a_run: usize,
    /// A tie is ignored if both its nodes have one that is this many times as strong. A few tenants
    /// that name far nodes then do not blur the neighbourhoods of all the others.
    pub(super) weak_tie: f32,
    /// How far a border may move to a place where it cuts less, as a share of a committee.
    pub(super) border_play: f64,
    /// How far a committee may outgrow its size, so that nodes that belong together stay so.
    pub(super) most_overfill: f64,
    /// How many times its nodes' fair share of tenants may be drawn to a committee at no loss.
    pub(super) most_crowding: f64,
    /// Each committee gets tenants from this many stretches of the ids. More would scatter them in
    /// memory. Fewer would give one committee the best tenants of a file that is sorted by worth.
    pub(super) stretches: usize,
}

pub(super) const TUNING: Tuning = Tuning {
    tolerated_loss: 4.0,
    packing_loss: 0.02,
    long_bundle_loss: 0.3,
    fewest_bundles: 3,
    fewest_nodes: 6,
    shares_in_a_run: 4,
    weak_tie: 8.0,
    border_play: 0.2,
    most_overfill: 1.05,
    most_crowding: 1.25,
    stretches: 16,
};
