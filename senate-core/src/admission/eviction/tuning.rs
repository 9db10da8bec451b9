//! The numbers that steer eviction.

pub(super) struct EvictionTuning {
    /// A tenant evicts others of its own priority only if it is worth this many times as much.
    /// Without a margin, near equals would keep evicting each other for next to no gain.
    pub(super) margin: f64,
    /// The nodes of each pool on which a tenant looks for victims of its own priority. Most tenants
    /// that wait try this and fail, so it must be quick. For lower priorities it looks at all nodes.
    pub(super) nodes_for_equals: usize,
    /// The steps that the search for one node's victims gets beyond its first, greedy answer. They
    /// are enough to try every set of seven holders.
    pub(super) extra_steps: usize,
}

pub(super) const TUNING: EvictionTuning =
    EvictionTuning { margin: 1.2, nodes_for_equals: 64, extra_steps: 300 };
