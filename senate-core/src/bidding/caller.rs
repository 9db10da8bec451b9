//! Makes the requests that a heuristic is called with, and sees what the search did in each call.

use parking_lot::Mutex;

use crate::{
    heuristic::{Findings, Heuristic, Origin, Problem, Proposal, Request, SearchMethod},
    model::{Catalog, Embedding, Random},
};

pub(super) struct Caller<'a> {
    pub(super) heuristic: &'a mut dyn Heuristic,
    pub(super) tenant: &'a str,
    pub(super) random: &'a mut Random,
}

impl Caller<'_> {
    /// The heuristic's answer and, if that is just what the senate's search gave it, the search's method.
    #[inline]
    pub(super) fn embed(
        &mut self,
        problem: Problem<'_>,
    ) -> Result<(Option<Embedding>, Option<SearchMethod>), String> {
        let mut findings = Mutex::new(Findings::default());
        let mut request =
            Request { problem, tenant: self.tenant, random: self.random, findings: &findings };
        let answer = self.heuristic.embed(&mut request);
        let method = findings.get_mut().method_behind(answer.as_ref())?;
        Ok((answer, method))
    }

    /// The heuristic's ceiling, and whether that is the one that the senate's search gave it.
    pub(super) fn ceiling(&mut self, problem: Problem<'_>) -> Option<(f64, bool)> {
        let mut findings = Mutex::new(Findings::default());
        let mut request =
            Request { problem, tenant: self.tenant, random: self.random, findings: &findings };
        let stated = self.heuristic.ceiling(&mut request)?;
        Some((stated, findings.get_mut().ceiling == Some(stated)))
    }

    pub(super) fn accepts(
        &mut self,
        catalog: &Catalog,
        embedding: &Embedding,
        origin: Origin,
    ) -> bool {
        self.heuristic.accepts(&Proposal { embedding, origin, catalog })
    }
}
