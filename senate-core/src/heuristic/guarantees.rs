//! What the senate knows about a heuristic without calling it.

/// What the senate may assume of a heuristic. Of a tenant's own it assumes nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guarantees {
    /// It gives the same answer to the same request, and learns nothing from a verdict.
    pub(crate) stateless: bool,
    /// Its answers are valid and routed, and its ceilings are true.
    pub(crate) valid_answers: bool,
    /// Its answers are worth what the tenant's utility says.
    pub(crate) tenants_utility: bool,
    /// It finds an embedding wherever the senate's own search does.
    pub(crate) thorough: bool,
    /// It seeks the highest surplus and nothing else. So it avoids prices by itself, and has no
    /// reason to prefer one node to another of the same value and price.
    pub(crate) maximises_surplus: bool,
}
