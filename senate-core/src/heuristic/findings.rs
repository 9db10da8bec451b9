//! What the senate's own search has found during one call of a heuristic.
//!
//! The senate trusts no heuristic for what it is. But where a heuristic hands back just what the
//! search gave it, the senate knows that answer to be valid, and need not check it again.

use crate::model::Embedding;

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) last_search: Option<SearchResult>,
    /// What `Request::ceiling` gave.
    pub(crate) ceiling: Option<f64>,
    /// Whether a score was not a number.
    pub(crate) has_bad_score: bool,
}

pub(crate) struct SearchResult {
    pub(crate) embedding: Option<Embedding>,
    pub(crate) method: SearchMethod,
}

/// How an embedding was searched for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SearchMethod {
    /// It has the highest surplus, so the search has avoided prices where it could.
    pub(crate) sought_surplus: bool,
    /// It leaves all of the tenant's seat in place that can stay.
    pub(crate) kept_seat: bool,
}

impl Findings {
    /// How the search came by this answer, if it did. It is an error if the search was given a bad score.
    #[inline]
    pub(crate) fn method_behind(
        &self,
        answer: Option<&Embedding>,
    ) -> Result<Option<SearchMethod>, String> {
        if self.has_bad_score {
            return Err("its score gave NaN for a place".into());
        }
        let search = self.last_search.as_ref().filter(|search| search.embedding.as_ref() == answer);
        Ok(search.map(|search| search.method))
    }
}
