//! The numbers that bound and steer the searches, each with its reason.

pub(super) struct DepthFirstTuning {
    /// Options that the first try may go through without an embedding. A bundle that plainly fits
    /// needs far fewer, and the repair is the better way to place one that barely does.
    pub(super) first_steps: usize,
    /// The same where the answer should be a proof: for a ceiling, and once all else has failed.
    pub(super) last_steps: usize,
    /// Options tried to improve on the first embedding. Small bundles are solved exactly by then.
    pub(super) steps_to_improve: usize,
    /// Bundles up to this long are searched out so soon that it does not pay to count first.
    pub(super) short_bundle: usize,
    /// Under `same_by`, how many values of the label are compared, or else given to the repair.
    /// They come in the order that the first service likes, which the others may not share.
    pub(super) domains: usize,
    /// The most that reluctance adds to a pool's price in a tenant's eyes. Without it, like tenants
    /// would all change pools at the least difference in price, and no price could settle.
    pub(super) markup: f64,
}

pub(super) const DEPTH_FIRST: DepthFirstTuning = DepthFirstTuning {
    first_steps: 4_000,
    last_steps: 100_000,
    steps_to_improve: 2_000,
    short_bundle: 4,
    domains: 4,
    markup: 0.05,
};

pub(super) struct RepairTuning {
    /// Starts take turns to spread the bundle and to pack it. Each suits bundles that the other fails.
    pub(super) starts: usize,
    /// The moves weighed from each start, for each pair of slots.
    pub(super) steps: usize,
    /// The most places weighed for one slot at a time, so that a large cluster does not use up the
    /// steps in a few moves.
    pub(super) sample: usize,
    /// What breaking a limit at all counts for, beside the share of the room by which it is broken.
    /// It gathers many small breaches into few, which one move can then mend.
    pub(super) breach: f64,
    /// What a limit gains in weight when no move eases it. That pushes the repair out of a dead end.
    pub(super) weight_gain: f64,
    /// The chance after each move that the gains fade, so that old dead ends are forgotten.
    pub(super) fading_chance: f64,
    /// The share of each gain that is then left.
    pub(super) fading_share: f64,
}

pub(super) const REPAIR: RepairTuning = RepairTuning {
    starts: 3,
    steps: 150,
    sample: 48,
    breach: 0.4,
    weight_gain: 0.1,
    fading_chance: 0.02,
    fading_share: 0.9,
};

pub(super) struct SamplingTuning {
    /// Placements tried in all. It finds five nodes of one zone among eight that lie at random.
    pub(super) steps: usize,
    /// Placements tried for a slot before a fresh start. Each slot of the bundle adds one more,
    /// since the earlier slots may have filled that many.
    pub(super) tries: usize,
}

pub(super) const SAMPLING: SamplingTuning = SamplingTuning { steps: 200_000, tries: 16 };

pub(super) struct FlowTuning {
    /// The places that a lone bidder tries for its first slot. Among rivals one will do, since the
    /// prices and the votes of later rounds make up for a first thought.
    pub(super) starts: usize,
    /// For each flow and slot, the nodes that a start may look at before it gives up, beyond twice
    /// all of them. It lets the search backtrack on a small network.
    pub(super) spare_work: usize,
    /// What trying a placement counts for, in nodes looked at.
    pub(super) work_of_a_try: usize,
    /// In grains, the cost that puts a node last: a thousand placements' worth.
    pub(super) last_resort: f64,
    /// In grains, the most that chance adds to the cost of a first node. It parts only equals,
    /// which would otherwise all be tried side by side.
    pub(super) noise: f64,
}

pub(super) const FLOWS: FlowTuning =
    FlowTuning { starts: 4, spare_work: 200, work_of_a_try: 8, last_resort: 1e10, noise: 1e-6 };
