//! Wraps a heuristic under test. It logs each answer and the first thing that goes wrong, since the
//! tenant may have left by the end of the run.

use std::{fmt, sync::Arc};

use parking_lot::Mutex;

use crate::{
    bidding::check_answer,
    heuristic::{
        Conditions, Draft, Heuristic, Measurement, Problem, Proposal, Purpose, Reaction, Request,
        Verdict, catch_panic,
    },
    model::{Embedding, Placement},
};

/// What a ceiling is held against.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CeilingCheck {
    EveryEmbedding,
    /// For scenarios that are too large for that.
    BestFound,
}

#[derive(Default)]
pub(super) struct CallLog {
    pub(super) answers: Vec<LoggedAnswer>,
    pub(super) first_problem: Option<String>,
}

#[derive(PartialEq)]
pub(super) struct LoggedAnswer {
    pub(super) tenant: String,
    embedding: Option<Embedding>,
    /// The placements by name.
    in_words: Vec<String>,
}

impl fmt::Display for LoggedAnswer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(embedding) = &self.embedding else { return f.write_str("no embedding") };
        write!(f, "{:?} worth {}", self.in_words, embedding.utility())?;
        if !embedding.routes().is_empty() {
            write!(f, " by the routes {:?}", embedding.routes())?;
        }
        Ok(())
    }
}

pub(super) struct WatchedHeuristic {
    /// `None` if it could not be made.
    inner: Option<Box<dyn Heuristic>>,
    ceilings: CeilingCheck,
    log: Arc<Mutex<CallLog>>,
    /// Known from its first request on.
    tenant: String,
}

impl WatchedHeuristic {
    pub(super) fn new(
        make: &dyn Fn() -> Box<dyn Heuristic>,
        ceilings: CeilingCheck,
        log: Arc<Mutex<CallLog>>,
    ) -> Self {
        let mut this = Self { inner: None, ceilings, log, tenant: "a tenant".into() };
        match catch_panic(make) {
            Ok(inner) => this.inner = Some(inner),
            Err(why) => this.complain(&why),
        }
        this
    }

    fn complain(&self, why: &str) {
        self.log.lock().first_problem.get_or_insert_with(|| format!("{}: {why}", self.tenant));
    }

    /// `None` if the call panics, or if the run has already failed.
    fn call<T>(&mut self, call: impl FnOnce(&mut dyn Heuristic) -> T) -> Option<T> {
        if self.log.lock().first_problem.is_some() {
            return None;
        }
        let inner = &mut **self.inner.as_mut()?;
        match catch_panic(|| call(inner)) {
            Ok(answer) => Some(answer),
            Err(why) => {
                self.complain(&why);
                None
            }
        }
    }

    /// The highest private surplus that the ceiling must cover.
    fn highest_surplus(&mut self, request: &mut Request<'_>) -> f64 {
        let conditions =
            &Conditions { purpose: Purpose::Poll, ..request.problem.conditions.clone() };
        let problem = Problem { conditions, ..request.problem };
        let poll = &mut Request { problem, random: request.random, ..*request };
        let answer = self.embed(poll);
        let mut highest = answer.as_ref().map_or(0.0, |own| private_surplus(poll, own));
        // A heuristic that states a utility of its own can only be held to its own answers.
        if answer.is_some_and(|answer| !takes_tenants_utility(problem, &answer)) {
            return highest;
        }
        if let Some(found) = poll.search().best() {
            highest = highest.max(private_surplus(poll, &found));
        }
        if self.ceilings == CeilingCheck::EveryEmbedding {
            highest = highest.max(best_completion(poll, &mut poll.draft()));
        }
        highest
    }
}

impl Heuristic for WatchedHeuristic {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.tenant().clone_into(&mut self.tenant);
        let answer = self.call(|inner| inner.embed(request))?;
        let checked = check_answer(request, answer.as_ref());
        let answer = match checked {
            Ok(routed) => routed,
            Err(why) => {
                self.complain(&why);
                return None;
            }
        };
        let placements = answer.as_ref().map_or(&[][..], Embedding::placements);
        self.log.lock().answers.push(LoggedAnswer {
            tenant: self.tenant.clone(),
            in_words: request.catalog().describe(placements),
            embedding: answer.clone(),
        });
        answer
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.tenant().clone_into(&mut self.tenant);
        let ceiling = self.call(|inner| inner.ceiling(request))??;
        let best = self.highest_surplus(request).max(0.0);
        if ceiling.is_nan() || ceiling.max(0.0) < best - 1e-9 * best.max(1.0) {
            self.complain(&format!(
                "its ceiling is {ceiling}, but an embedding has a surplus of {best}"
            ));
        }
        Some(ceiling)
    }

    fn is_flexible(&self) -> bool {
        let Some(inner) = &self.inner else { return false };
        catch_panic(|| inner.is_flexible()).unwrap_or_else(|why| {
            self.complain(&why);
            false
        })
    }

    fn accepts(&mut self, proposal: &Proposal<'_>) -> bool {
        self.call(|inner| inner.accepts(proposal)).unwrap_or(false)
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        self.call(|inner| inner.observe(measurement)).unwrap_or(Reaction::Stay)
    }

    fn learn(&mut self, verdict: &Verdict) {
        self.call(|inner| inner.learn(verdict));
    }
}

fn takes_tenants_utility(Problem { catalog, plan, .. }: Problem<'_>, answer: &Embedding) -> bool {
    let stated = answer.gross_utility();
    let by_tenant = plan.utility_of(catalog, answer.placements());
    by_tenant.is_some_and(|utility| (utility - stated).abs() <= 1e-9 * utility.max(1.0))
}

/// What a ceiling bounds.
fn private_surplus(request: &Request<'_>, embedding: &Embedding) -> f64 {
    let price = |placed: &Placement| request.price(placed.function, placed.node);
    embedding.utility() - embedding.placements().iter().map(price).sum::<f64>()
}

/// Tries every way to complete the draft. It is 0 if none has a surplus.
fn best_completion(request: &Request<'_>, draft: &mut Draft<'_>) -> f64 {
    let mut best = draft.finish().map_or(0.0, |embedding| private_surplus(request, &embedding));
    let options: Vec<_> = draft.options().collect();
    for (placement, _) in options {
        draft.place(placement);
        best = best.max(best_completion(request, draft));
        draft.undo();
    }
    best
}
