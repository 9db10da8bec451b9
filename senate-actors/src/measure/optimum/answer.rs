//! What the solver has found, and whether it is proven.

use serde::Serialize;

/// The best allocation found for an [`IntegerProgram`](crate::IntegerProgram).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimum {
    /// The utility of an allocation that fits, checked in exact arithmetic.
    pub utility: f64,
    /// Whether none is better by a billionth or more, nor by the least step between its values.
    pub proven: bool,
    /// If it is not proven, why.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unproven: Option<Unproven>,
    /// A limit on the optimum, if one is known.
    pub upper_bound: Option<f64>,
    /// How many tenants the allocation seats.
    pub seated: usize,
}

/// Why an [`Optimum`] is not proven.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unproven {
    /// The time limit passed.
    TimeLimit,
    /// The utilities differ by less than the solver can tell at their size.
    Precision,
    /// The solver gave up, or gave an answer that breaks its own rows.
    SolverFailed,
}
