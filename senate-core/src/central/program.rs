//! The columns and rows that an integer program is made of.

use crate::model::{NodeId, Placement};

const MAX_COLUMNS: usize = 5_000_000;

/// What one binary stands for.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// The tenant's position in the scenario.
    pub tenant: usize,
    /// What it means for the tenant.
    pub role: Role,
    /// Its coefficient in the objective.
    pub value: f64,
}

/// What a binary says about its tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The paper's `y`.
    Seated,
    /// The paper's `x`, for a slot of the bundle.
    Places(usize, Placement),
    /// For `max_nodes`.
    Uses(NodeId),
    /// The flow at this position takes the link from one node to the other.
    Carries(usize, [NodeId; 2]),
}

/// A linear constraint.
#[derive(Clone, Debug)]
pub struct Restriction {
    /// Columns and their coefficients.
    pub terms: Vec<(usize, f64)>,
    /// Whether the sum equals the limit, rather than is at most that.
    pub exact: bool,
    /// The right-hand side.
    pub limit: f64,
}

impl Restriction {
    /// Whether the chosen columns keep to it. This is exact for a row of whole numbers.
    pub fn allows(&self, chosen: &[bool]) -> bool {
        let mut sum = 0;
        for &(column, weight) in &self.terms {
            if chosen[column] {
                sum += weight as i64;
            }
        }
        if self.exact { sum == self.limit as i64 } else { sum <= self.limit as i64 }
    }
}

/// A program in the making.
#[derive(Default)]
pub(super) struct PartialProgram {
    pub(super) columns: Vec<Column>,
    pub(super) rows: Vec<Restriction>,
    /// The positions of the rows that limit latency. The last term of each has the limit, negated.
    pub(super) latency_rows: Vec<usize>,
}

impl PartialProgram {
    pub(super) fn add_column(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.columns.len() - 1
    }

    /// The `columns` add up to exactly the column `total`.
    pub(super) fn add_sum(&mut self, columns: &[usize], total: usize) {
        self.add_count(columns, (total, -1.0), true);
    }

    /// At most `most` of the `columns` are set, and none unless the column `gate` is.
    pub(super) fn add_at_most(&mut self, columns: &[usize], most: f64, gate: usize) {
        self.add_count(columns, (gate, -most), false);
    }

    fn add_count(&mut self, columns: &[usize], last_term: (usize, f64), exact: bool) {
        let mut terms: Vec<_> = columns.iter().map(|&column| (column, 1.0)).collect();
        terms.push(last_term);
        self.rows.push(Restriction { terms, exact, limit: 0.0 });
    }

    /// The terms add up to zero. A column may be in several of them.
    pub(super) fn add_balance(&mut self, mut unmerged: Vec<(usize, f64)>) {
        unmerged.sort_unstable_by_key(|&(column, _)| column);
        let mut terms = Vec::new();
        for same_column in unmerged.chunk_by(|a, b| a.0 == b.0) {
            let weight: f64 = same_column.iter().map(|(_, weight)| weight).sum();
            if weight != 0.0 {
                terms.push((same_column[0].0, weight));
            }
        }
        if !terms.is_empty() {
            self.rows.push(Restriction { terms, exact: true, limit: 0.0 });
        }
    }

    /// The latencies of the hops add up to at most `limit`, which may be infinite.
    pub(super) fn limit_latency(&mut self, mut hops: Vec<(usize, f64)>, limit: f64, seated: usize) {
        if limit.is_finite() {
            hops.push((seated, -limit));
            self.latency_rows.push(self.rows.len());
            self.rows.push(Restriction { terms: hops, exact: false, limit: 0.0 });
        }
    }

    pub(super) fn check_size(&self) -> Result<(), String> {
        if self.columns.len() > MAX_COLUMNS {
            return Err(format!("the integer program is over the limit of {MAX_COLUMNS} binaries"));
        }
        Ok(())
    }
}
