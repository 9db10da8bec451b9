//! The numbers that steer the repacking.

pub(super) struct RepackTuning {
    // How long the search takes.
    /// The annealing's steps for each part at the default effort. Its time is in proportion to
    /// these.
    pub(super) steps: f64,
    /// Luck does not even out in a small sitting, and it can afford more. So each part gets up to
    /// this many more steps.
    pub(super) bonus_steps: f64,
    /// A sitting of this many parts gets half of the bonus.
    pub(super) bonus_parts: f64,
    /// Committees share the bonus, so that a large senate takes no more steps for being divided. They
    /// get this many times that of a whole sitting, since no part can move between them.
    pub(super) committees_for_a_bonus: f64,
    /// A district that wastes more has more to gain. So a part gets its steps once for each such
    /// share of the utility that is wasted.
    pub(super) waste_unit: f64,
    /// The same for a part that may go anywhere in a class, which has more to try.
    pub(super) waste_unit_in_class: f64,
    /// This bounds the time where no packing can avoid the waste.
    pub(super) most_waste_units: f64,
    /// In the utility that waste is a share of, a bid counts for at most this many times its size.
    /// One very rich tenant would otherwise make all waste look small, and cut everyone's steps.
    pub(super) most_counted_density: f64,
    /// A part that waits gets this many times the steps of one that is seated, since seating it is
    /// what gains most.
    pub(super) waiting_weight: f64,
    /// In a crowd of more than this many times the seated, the rest have no chance that is worth
    /// any steps.
    pub(super) most_waiting: f64,
    /// The most items of a list that one step looks at, so that it takes no longer in a large
    /// district.
    pub(super) window: usize,
    /// Offering room to a bid counts as a step for each so many of its parts, so that long bundles
    /// do not take far more time than their steps.
    pub(super) parts_in_a_step: usize,
    /// Every state of a district is tried if the states times the parts are at most this. That
    /// covers eleven tenants of one part on one node.
    pub(super) most_exhaustive_work: f64,
    /// That search recurses once for each part, so this bounds its stack.
    pub(super) most_exhaustive_parts: usize,

    // Districts.
    /// The districts number the square root of the parts over this, so that both their number and
    /// their size grow with the sitting.
    pub(super) district_grain: usize,
    /// A smaller district would leave a part too few nodes to choose from.
    pub(super) fewest_district_nodes: usize,
    /// A bid whose nodes lie in several districts can be seated in none. Where ballots tie all the
    /// nodes together, there are fewer districts, so that at most this share of the bids is cut.
    pub(super) most_bids_cut: f64,
    /// The fewest passes over several districts. Each lets tenants cross the borders of the last.
    pub(super) passes: u32,
    /// Each pass moves the borders on by this share of a district. It comes from the golden ratio,
    /// so borders take long to repeat.
    pub(super) border_shift: f64,
    /// Passes are added to keep a district's steps in one pass near this, so that no member is busy
    /// for long.
    pub(super) longest_pass: f64,

    // Sizes and room.
    /// An option that names up to this many nodes becomes a way for each. Such a way is sized at its
    /// node's own price, and is offered the room that is freed there.
    pub(super) most_nodes_apart: usize,
    /// Scarcity adds this share of its utility to a typical bid's size. That is enough to tell
    /// sizes apart where prices are zero, and too little to outweigh a price.
    pub(super) surcharge: f64,
    /// The weight of a node's free room, squared. It favours room that is gathered on few nodes,
    /// which large parts need.
    pub(super) gathered_room: f64,
    /// The same for the share of that room that is in the mix that parts ask for. It keeps one
    /// resource from being stranded for lack of another.
    pub(super) usable_room: f64,
    /// A greedy packing picks bids for this share of the room, since no packing fills all of it.
    pub(super) likely_fill: f64,

    // Moves.
    /// At first a move may lose up to this share of the size of the bid or part that it opens with,
    /// so that the search can leave a local optimum. The share then falls to zero.
    pub(super) first_heat: f64,
    /// The share of the moves that force a waiting bid in. The others move a seated part, which
    /// prepares room.
    pub(super) forcing_share: f64,
    /// A move opens with the most promising of up to this many bids or parts. Any may be drawn
    /// alone, so none is ruled out.
    pub(super) most_draws: usize,
    /// Up to this many parts push others out in one move, besides those of a bid that is forced in.
    /// Longer chains seldom end in a gain.
    pub(super) longest_chain: usize,
    /// The nodes of a class that are searched for a single victim. More find a closer match, and
    /// take longer.
    pub(super) nodes_for_exchange: usize,
    /// A victim that fits the room where the move began will find a place. So it counts as cheaper
    /// by this share of the size of the part that pushes it out.
    pub(super) swap_bonus: f64,
    /// Chance adds up to this share to the cost of a victim, so that a move that has failed is not
    /// always repeated.
    pub(super) victim_noise: f64,
    /// How often a part clears a node of several victims, even if a single one would do. Only so
    /// can one large part replace several small ones that are worth less.
    pub(super) clearing_share: f64,
    /// It then clears the one of this many nodes that lacks least, and so has the fewest victims.
    pub(super) nodes_for_clearing: usize,
}

pub(super) const TUNING: RepackTuning = RepackTuning {
    steps: 2.5,
    bonus_steps: 80.0,
    bonus_parts: 300.0,
    committees_for_a_bonus: 3.0,
    waste_unit: 0.024,
    waste_unit_in_class: 0.004,
    most_waste_units: 6.0,
    most_counted_density: 100.0,
    waiting_weight: 2.0,
    most_waiting: 4.0,
    window: 128,
    parts_in_a_step: 4,
    most_exhaustive_work: 32_768.0,
    most_exhaustive_parts: 256,
    district_grain: 128,
    fewest_district_nodes: 32,
    most_bids_cut: 0.2,
    passes: 2,
    border_shift: 0.382,
    longest_pass: 5e5,
    most_nodes_apart: 8,
    surcharge: 0.02,
    gathered_room: 0.1,
    usable_room: 0.2,
    likely_fill: 0.95,
    first_heat: 0.15,
    forcing_share: 0.5,
    most_draws: 8,
    longest_chain: 4,
    nodes_for_exchange: 24,
    swap_bonus: 0.5,
    victim_noise: 0.25,
    clearing_share: 0.15,
    nodes_for_clearing: 4,
};
