//! Calls tenant code, and turns its panics and wrong answers into a failure of that tenant.

use std::sync::Arc;

use crate::heuristic::{Conditions, Scored, guarded};

use super::{Leeway, PollAnswer, ceilings::Ceilings};
use crate::{
    admission::{Challenge, Want},
    heuristic::{
        Heuristic, HeuristicSource, Measurement, OptionList, Plan, Prices, Problem, Reaction,
        Request, Room, Verdict, route::route_embedding,
    },
    model::{Catalog, Embedding, MAX_UTILITY, Placements, Policy, Random, TenantId, mix},
    search::{BuiltinHeuristic, keep::keep_in_place, snug::tighten},
};

/// Longer option lists are made anew for each call, so that memory is not tenants times nodes.
const LONGEST_KEPT_LIST: usize = 4096;

/// Once the polls are over, a sitting's members together keep lists of about this many options.
const MOST_IDLE_OPTIONS: usize = 1 << 21;

/// One tenant's heuristic, with all it needs to run.
pub(crate) struct Embedder {
    pub(crate) name: Arc<str>,
    pub(crate) plan: Arc<Plan>,
    pub(crate) catalog: Arc<Catalog>,
    /// Why the tenant's code is no longer called.
    pub(crate) failure: Option<String>,
    /// Its last answer that was worth less than the reserve.
    pub(crate) priced_out: Option<Box<Scored>>,
    policy: Arc<dyn Policy>,
    heuristic: Option<Box<dyn Heuristic>>,
    list: Option<OptionList>,
    /// Kept only for heuristics that are not built in.
    ceilings: Option<Box<Ceilings>>,
    shuffle: u64,
    random: Random,
}

impl Embedder {
    pub(crate) fn new(
        id: TenantId,
        name: Arc<str>,
        plan: Arc<Plan>,
        catalog: Arc<Catalog>,
        policy: Arc<dyn Policy>,
        seed: u64,
    ) -> Self {
        let shuffle = mix(seed, id.0.into());
        let random = Random::new(mix(shuffle, 0));
        Self {
            name,
            plan,
            catalog,
            failure: None,
            priced_out: None,
            policy,
            heuristic: None,
            list: None,
            ceilings: None,
            shuffle,
            random,
        }
    }

    /// With the tenant's request, and nothing that has been learnt since.
    pub(crate) fn afresh(&self) -> Self {
        let blank = Self::new(
            TenantId(0),
            self.name.clone(),
            self.plan.clone(),
            self.catalog.clone(),
            self.policy.clone(),
            0,
        );
        Self { shuffle: self.shuffle, random: Random::new(mix(self.shuffle, 0)), ..blank }
    }

    pub(crate) fn set_catalog(&mut self, catalog: Arc<Catalog>) {
        (self.catalog, self.list, self.ceilings) = (catalog, None, None);
    }

    /// In a large roster, lets go of the option list, so that ballots and seats can have its memory.
    pub(crate) fn shed_list(&mut self, roster: usize) {
        self.list.take_if(|list| list.len() * roster > MOST_IDLE_OPTIONS);
    }

    pub(crate) fn set_plan(&mut self, plan: Arc<Plan>, new_heuristic: bool) {
        (self.plan, self.failure, self.list, self.ceilings) = (plan, None, None, None);
        if new_heuristic {
            self.heuristic = None;
        }
    }

    pub(crate) fn embed(&mut self, conditions: &Conditions<'_>) -> Option<Scored> {
        self.embed_then(conditions, |_, _, choice| choice)
    }

    /// Also gives the embedding's leeway, if the heuristic is flexible.
    pub(crate) fn embed_openly(
        &mut self,
        conditions: &Conditions<'_>,
    ) -> Option<(Scored, Option<Leeway>)> {
        self.embed_then(conditions, |heuristic, problem, choice| {
            let leeway = heuristic.is_flexible().then(|| Leeway::of(problem, &choice)).flatten();
            (choice, leeway)
        })
    }

    #[inline]
    pub(crate) fn poll_answer(&mut self, conditions: &Conditions<'_>) -> Option<PollAnswer> {
        self.embed_then(conditions, |heuristic, problem, choice| {
            PollAnswer::of(problem, choice, heuristic.is_flexible())
        })
    }

    #[inline]
    fn embed_then<T>(
        &mut self,
        conditions: &Conditions<'_>,
        then: impl FnOnce(&dyn Heuristic, Problem<'_>, Scored) -> T,
    ) -> Option<T> {
        let (mut ceilings, mut priced_out) = (self.ceilings.take(), None);
        let answer = self.call(conditions, |heuristic, request| {
            let Some(mut embedding) = heuristic.embed(request) else { return Ok(None) };
            let Problem { catalog, plan, .. } = request.problem;
            if (plan.traffic.is_some() || embedding.routes.is_some())
                && !plan.has_builtin_heuristic()
            {
                plan.validate(catalog, &conditions.room, &embedding.clone().without_routes().1)?;
                let Some(routed) = route_embedding(request.problem, embedding)? else {
                    return Ok(None);
                };
                embedding = routed;
            }
            // The built-in searches make these checks as they go.
            let checked =
                plan.has_builtin_heuristic() && (0.0..=MAX_UTILITY).contains(&embedding.utility);
            if !checked || cfg!(debug_assertions) {
                plan.validate(catalog, &conditions.room, &embedding)?;
            }
            if conditions.is_alone
                && plan.traffic.is_none()
                && matches!(plan.heuristic, HeuristicSource::Builtin(BuiltinHeuristic::Best))
            {
                tighten(request.problem, &mut embedding);
            }
            if let Some(current) = conditions.current
                && (plan.has_builtin_heuristic() || heuristic.is_flexible())
            {
                embedding = keep_in_place(request.problem, current, embedding);
            }
            ceilings.iter_mut().for_each(|ceilings| ceilings.check(catalog, &embedding));
            match request.score(&embedding) {
                score if score >= 0.0 && score < request.problem.reserve_price(&embedding) => {
                    priced_out = Some(Box::new(Scored { embedding, score }));
                    Ok(None)
                }
                score if (0.0..=MAX_UTILITY).contains(&score) => {
                    Ok(Some(then(heuristic, request.problem, Scored { embedding, score })))
                }
                score => Err(format!("the system policy scored it {score:?}, not from 0 to 10^18")),
            }
        });
        self.ceilings = ceilings;
        if priced_out.is_some() {
            self.priced_out = priced_out;
        }
        answer
    }

    /// An embedding in room that others hold, and whom it displaces.
    pub(crate) fn challenge(
        &mut self,
        conditions: &Conditions<'_>,
        challenge: &Challenge,
        own: TenantId,
    ) -> Option<(Scored, Box<[TenantId]>)> {
        (0..3).find_map(|attempt| {
            let mut wider = Conditions { displaces: true, ..conditions.clone() };
            wider.room.exceptions = self.call(conditions, |_, Request { problem, .. }| {
                let room = match attempt {
                    0 => challenge.cheapest_room(*problem, own),
                    _ => challenge.widest_room(*problem, attempt == 2),
                };
                Ok(room.map(|room| room.exceptions))
            })?;
            let bid = self.embed(&wider)?;
            let victims = challenge.victims(&self.catalog, conditions.room.clone(), own, &bid)?;
            Some((bid, victims))
        })
    }

    pub(crate) fn want(&mut self, conditions: &Conditions<'_>) -> Option<Want> {
        self.call(conditions, |_, request| Ok(Some(Want::of(request.problem))))
    }

    pub(crate) fn score(&mut self, embedding: &Embedding) -> Option<f64> {
        self.attempt(|this| Ok(Some(this.policy.score(embedding.utility, embedding.placements()))))
    }

    pub(crate) fn learn(&mut self, verdict: &Verdict) {
        self.attempt(|this| Ok(this.heuristic.as_mut().map(|heuristic| heuristic.learn(verdict))));
    }

    /// The embedding that the repacking made of `chosen`, or `None` if the tenant's rules forbid it.
    pub(crate) fn confirm(&mut self, chosen: &Embedding, placements: Placements) -> Option<Scored> {
        self.attempt(|this| {
            let worth = |placements| this.plan.utility_of(&this.catalog, placements);
            let Some((old, new)) = worth(chosen.placements()).zip(worth(&placements)) else {
                return Ok(None);
            };
            // A heuristic that states a utility of its own keeps what it added.
            let embedding = Embedding::unrouted(placements, new + (chosen.utility - old));
            let score = this.policy.score(embedding.utility, embedding.placements());
            let is_sound =
                [embedding.utility, score].iter().all(|x| (0.0..=MAX_UTILITY).contains(x));
            this.ceilings.iter_mut().for_each(|ceilings| ceilings.check(&this.catalog, &embedding));
            Ok(is_sound.then_some(Scored { embedding, score }))
        })
    }

    /// Never negative, since a tenant can always go without.
    pub(crate) fn ceiling(&mut self, room: Room<'_>, prices: &Arc<Prices>) -> Option<f64> {
        let conditions = Conditions::new(room, prices);
        let ceiling =
            self.call(&conditions, |heuristic, request| Ok(heuristic.ceiling(request)))?;
        let ceiling = (ceiling <= MAX_UTILITY).then_some(ceiling.max(0.0))?;
        if !self.plan.has_builtin_heuristic() {
            self.ceilings.get_or_insert_default().record(prices.clone(), ceiling);
        }
        Some(ceiling)
    }

    /// How the heuristic broke a ceiling of its own, if it did.
    pub(crate) fn false_ceiling(&self) -> Option<&str> {
        self.ceilings.as_ref()?.breach.as_deref()
    }

    pub(crate) fn observe(&mut self, measurement: &Measurement) -> Reaction {
        let reaction = self.attempt(|this| {
            let heuristic = this.heuristic.get_or_insert_with(|| this.plan.heuristic.instantiate());
            Ok(Some(heuristic.observe(measurement)))
        });
        reaction.unwrap_or(Reaction::Stay)
    }

    /// The value of each placement, where the tenant's utility gives one that is positive.
    pub(crate) fn values(&mut self, embedding: &Embedding) -> Option<Vec<f64>> {
        self.attempt(|this| {
            let placements = embedding.placements();
            let value = |slot: usize| {
                let value = this.plan.admit(&this.catalog, placements[slot], &placements[..slot]);
                value.ok().filter(|value| value.is_finite()).unwrap_or(0.0).max(0.0)
            };
            Ok(Some((0..placements.len()).map(value).collect()))
        })
    }

    #[inline]
    fn call<T>(
        &mut self,
        conditions: &Conditions<'_>,
        ask: impl FnOnce(&mut dyn Heuristic, &mut Request<'_>) -> Result<Option<T>, String>,
    ) -> Option<T> {
        let answer = self.attempt(|this| {
            let (plan, catalog) = (&*this.plan, &*this.catalog);
            let list =
                this.list.get_or_insert_with(|| OptionList::new(plan, catalog, this.shuffle));
            if let Some(value) = list.unsound {
                return Err(format!("its utility gave the value {value:?}"));
            }
            // A built-in one has no state, and a box would be one more wait for memory.
            let heuristic: &mut dyn Heuristic = match plan.heuristic {
                HeuristicSource::Builtin(builtin) => &mut { builtin },
                _ => &mut **this.heuristic.get_or_insert_with(|| plan.heuristic.instantiate()),
            };
            let problem = Problem { catalog, plan, list, policy: &*this.policy, conditions };
            ask(heuristic, &mut Request { problem, tenant: &this.name, random: &mut this.random })
        });
        self.list.take_if(|list| list.len() > LONGEST_KEPT_LIST);
        answer
    }

    fn attempt<T>(
        &mut self,
        call: impl FnOnce(&mut Self) -> Result<Option<T>, String>,
    ) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        match guarded(|| call(self)).flatten() {
            Ok(answer) => answer,
            Err(why) => {
                self.failure = Some(why);
                None
            }
        }
    }
}

/// For a built-in heuristic, which has no state.
#[cfg(test)]
impl Clone for Embedder {
    fn clone(&self) -> Self {
        Self { failure: self.failure.clone(), priced_out: self.priced_out.clone(), ..self.afresh() }
    }
}

#[cfg(test)]
impl std::fmt::Debug for Embedder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (&self.name, self.catalog.edition, &self.failure, &self.priced_out).fmt(f)
    }
}
