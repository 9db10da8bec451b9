//! Calls tenant code, and turns its panics and wrong answers into a failure of that tenant.

use std::sync::Arc;

use super::{
    answer::{HeuristicAnswer, ask},
    caller::Caller,
    poll_answer::PollAnswer,
    substitutes::Substitutes,
    track_record::TrackRecord,
    user_objects::{instantiate, mark_policy},
};
use crate::{
    admission::{Challenge, Want, division::Reach},
    heuristic::{
        Conditions, Heuristic, HeuristicSource, Measurement, OptionList, Origin, Plan, Prices,
        Problem, Proposal, Purpose, Reaction, Room, Scored, Verdict, catch_panic,
    },
    model::{Catalog, Embedding, MAX_UTILITY, Placements, Policy, Random, TenantId, mix},
};

/// Longer option lists are made anew for each call, so that memory is not tenants times nodes.
const LONGEST_KEPT_LIST: usize = 4096;

/// Once the polls are over, a sitting's members together keep lists of about this many options.
const MOST_IDLE_OPTIONS: usize = 1 << 21;

/// The parts of an embedder that one call of its heuristic uses.
struct HeuristicCall<'a> {
    caller: Caller<'a>,
    record: &'a mut TrackRecord,
}

/// One tenant's heuristic, with all it needs to run.
pub(crate) struct Embedder {
    pub(crate) name: Arc<str>,
    pub(crate) plan: Arc<Plan>,
    pub(crate) catalog: Arc<Catalog>,
    /// Why the tenant's code is no longer called.
    pub(crate) failure: Option<String>,
    /// Its last answer that was worth less than the standing price.
    pub(crate) priced_out: Option<Box<Scored>>,
    policy: Arc<dyn Policy>,
    /// Made when it is first needed.
    heuristic: Option<Box<dyn Heuristic>>,
    list: Option<Box<OptionList>>,
    record: TrackRecord,
    /// The seed of the order in which the tenant looks at nodes.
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
        Self::with_shuffle(name, plan, catalog, mark_policy(policy), mix(seed, id.0.into()))
    }

    fn with_shuffle(
        name: Arc<str>,
        plan: Arc<Plan>,
        catalog: Arc<Catalog>,
        policy: Arc<dyn Policy>,
        shuffle: u64,
    ) -> Self {
        Self {
            name,
            plan,
            catalog,
            failure: None,
            priced_out: None,
            policy,
            heuristic: None,
            list: None,
            record: TrackRecord::default(),
            shuffle,
            random: Random::new(mix(shuffle, 0)),
        }
    }

    /// A copy with the tenant's request, and nothing that has been learnt since.
    pub(crate) fn afresh(&self) -> Self {
        let Self { name, plan, catalog, policy, shuffle, .. } = self;
        Self::with_shuffle(name.clone(), plan.clone(), catalog.clone(), policy.clone(), *shuffle)
    }

    pub(crate) fn set_catalog(&mut self, catalog: Arc<Catalog>) {
        self.catalog = catalog;
        self.list = None;
        self.record.forget_ceilings();
    }

    pub(crate) fn set_plan(&mut self, plan: Arc<Plan>, new_heuristic: bool) {
        self.plan = plan;
        self.failure = None;
        self.list = None;
        self.record.forget_ceilings();
        if new_heuristic {
            self.heuristic = None;
            self.record = TrackRecord::default();
        }
    }

    /// In a large roster, lets go of the option list, so that ballots and seats can have its memory.
    pub(crate) fn shed_list(&mut self, roster: usize) {
        if self.list_len() * roster > MOST_IDLE_OPTIONS {
            self.list = None;
        }
    }

    /// The option list is made again when it is next needed.
    pub(crate) fn drop_list(&mut self) {
        self.list = None;
    }

    fn list_len(&self) -> usize {
        self.list.as_deref().map_or(0, OptionList::len)
    }

    /// The embedding to bid, if the heuristic finds one that is worth the standing price.
    pub(crate) fn embed(&mut self, conditions: &Conditions<'_>) -> Option<Scored> {
        self.embed_then(conditions, |_, _, bid| bid)
    }

    /// Also says what else would do, if the heuristic is flexible.
    pub(crate) fn embed_openly(
        &mut self,
        conditions: &Conditions<'_>,
    ) -> Option<(Scored, Option<Substitutes>)> {
        self.embed_then(conditions, |call, problem, bid| {
            let substitutes = if call.caller.heuristic.is_flexible() {
                Substitutes::of(problem, &bid)
            } else {
                None
            };
            (bid, substitutes)
        })
    }

    pub(crate) fn poll_answer(&mut self, conditions: &Conditions<'_>) -> Option<PollAnswer> {
        self.embed_then(conditions, |call, problem, bid| {
            let is_flexible = call.caller.heuristic.is_flexible();
            PollAnswer::of(problem, bid, is_flexible, call.record.follows_search())
        })
    }

    /// Finds the embedding to bid, and gives it to `then`, which may call the tenant's code too.
    fn embed_then<T>(
        &mut self,
        conditions: &Conditions<'_>,
        then: impl FnOnce(&HeuristicCall<'_>, Problem<'_>, Scored) -> T,
    ) -> Option<T> {
        let mut priced_out = self.priced_out.take();
        let result = self.with_heuristic(conditions, |call, problem| {
            match ask(&mut call.caller, problem, call.record)? {
                HeuristicAnswer::Bid(bid) => return Ok(Some(then(call, problem, bid))),
                HeuristicAnswer::PricedOut(answer) => priced_out = Some(Box::new(answer)),
                HeuristicAnswer::NoEmbedding => {}
            }
            Ok(None)
        });
        self.priced_out = priced_out;
        result
    }

    /// An embedding in room that others hold, and whom it displaces. Failing that, the last one that it
    /// found, whose holders it may not displace.
    pub(crate) fn challenge(
        &mut self,
        conditions: &Conditions<'_>,
        challenge: &Challenge,
        own: TenantId,
    ) -> Result<(Scored, Box<[TenantId]>), Option<Scored>> {
        let mut in_vain = None;
        for attempt in 0..3 {
            let widened = self.with_heuristic(conditions, |_, problem| {
                let room = match attempt {
                    0 => challenge.cheapest_room(problem, own),
                    _ => challenge.widest_room(problem, attempt == 2),
                };
                Ok(room.map(|room| room.exceptions))
            });
            let Some(widened) = widened else { continue };
            let mut wider = Conditions { displaces: true, ..conditions.clone() };
            wider.room.exceptions = widened;
            let Some(bid) = self.embed(&wider) else { continue };
            match challenge.victims(&self.catalog, conditions.room.clone(), own, &bid) {
                Some(victims) => return Ok((bid, victims)),
                None => in_vain = Some(bid),
            }
        }
        Err(in_vain)
    }

    pub(crate) fn want(&mut self, conditions: &Conditions<'_>) -> Option<Want> {
        self.with_heuristic(conditions, |call, problem| {
            Ok(Some(Want::of(problem, call.record.reliance())))
        })
    }

    pub(crate) fn reach(&mut self) -> Option<Reach> {
        self.attempt(|this| Ok(Some(Reach::of(&this.plan, &this.catalog))))
    }

    /// Whether every answer of its heuristic so far has been just what the senate's search gave it.
    pub(crate) fn follows_search(&self) -> bool {
        self.record.follows_search()
    }

    /// Whether the heuristic would take this seat in place of its last answer.
    pub(crate) fn accepts(&mut self, seat: &Embedding, origin: Origin) -> bool {
        let answer = self.attempt(|this| {
            let heuristic = this.heuristic.get_or_insert_with(|| instantiate(&this.plan.heuristic));
            let proposal = Proposal { embedding: seat, origin, catalog: &this.catalog };
            Ok(Some(heuristic.accepts(&proposal)))
        });
        answer == Some(true)
    }

    pub(crate) fn score(&mut self, embedding: &Embedding) -> Option<f64> {
        self.attempt(|this| Ok(Some(this.policy.score(embedding.utility, embedding.placements()))))
    }

    pub(crate) fn learn(&mut self, verdict: &Verdict) {
        self.attempt(|this| {
            if let Some(heuristic) = &mut this.heuristic {
                heuristic.learn(verdict);
            }
            Ok(Some(()))
        });
    }

    pub(crate) fn observe(&mut self, measurement: &Measurement) -> Reaction {
        let reaction = self.attempt(|this| {
            let heuristic = this.heuristic.get_or_insert_with(|| instantiate(&this.plan.heuristic));
            Ok(Some(heuristic.observe(measurement)))
        });
        reaction.unwrap_or(Reaction::Stay)
    }

    /// The embedding that the repacking made of `chosen`, or `None` if the tenant's rules forbid it.
    pub(crate) fn confirm(&mut self, chosen: &Embedding, placements: Placements) -> Option<Scored> {
        self.attempt(|this| Ok(this.rescore(chosen, placements)))
    }

    fn rescore(&mut self, chosen: &Embedding, placements: Placements) -> Option<Scored> {
        let old = self.plan.utility_of(&self.catalog, chosen.placements())?;
        let new = self.plan.utility_of(&self.catalog, &placements)?;
        // A heuristic that states a utility of its own keeps what it added.
        let embedding = Embedding::unrouted(placements, new + (chosen.utility - old));
        let score = self.policy.score(embedding.utility, embedding.placements());
        self.record.hold_to_ceilings(&self.catalog, &embedding);
        let sound = 0.0..=MAX_UTILITY;
        let is_sound = sound.contains(&embedding.utility) && sound.contains(&score);
        is_sound.then_some(Scored { embedding, score, origin: Origin::Repacking })
    }

    /// The heuristic's ceiling, which its later answers are held to.
    pub(crate) fn ceiling(&mut self, room: Room<'_>, prices: &Arc<Prices>) -> Option<f64> {
        let (ceiling, is_from_search) = self.ask_for_ceiling(room, prices)?;
        self.record.note_ceiling(prices.clone(), ceiling, is_from_search);
        Some(ceiling)
    }

    /// The same on the whole empty infrastructure, once a committee has sat and has given it this seat.
    pub(crate) fn ceiling_anywhere(
        &mut self,
        prices: Prices,
        seat: Option<&Embedding>,
    ) -> Option<f64> {
        let catalog = self.catalog.clone();
        let (ceiling, is_from_search) =
            self.ask_for_ceiling(Room::when_empty(&catalog), &prices)?;
        // A seated tenant answers again only after a change, which voids the bound. A built-in heuristic
        // keeps to the search's ceilings.
        let is_builtin = matches!(self.plan.heuristic, HeuristicSource::Builtin(_));
        let cannot_break_it =
            (seat.is_some() || is_builtin) && is_from_search && self.follows_search();
        if !cannot_break_it {
            self.record.note_ceiling(Arc::new(prices), ceiling, is_from_search);
        }
        if let Some(seat) = seat {
            self.record.hold_to_ceilings(&catalog, seat);
        }
        self.drop_list();
        Some(ceiling)
    }

    /// It is never negative, since a tenant can always go without. It comes with whether it is the search's.
    fn ask_for_ceiling(&mut self, room: Room<'_>, prices: &Prices) -> Option<(f64, bool)> {
        let conditions = Conditions { purpose: Purpose::Ceiling, ..Conditions::new(room, prices) };
        let (stated, is_from_search) =
            self.with_heuristic(&conditions, |call, problem| Ok(call.caller.ceiling(problem)))?;
        if stated.is_nan() || stated > MAX_UTILITY {
            return None;
        }
        Some((stated.max(0.0), is_from_search))
    }

    /// How the heuristic broke a ceiling of its own, if it did.
    pub(crate) fn false_ceiling(&self) -> Option<&str> {
        self.record.false_ceiling()
    }

    /// The value of each placement, or 0 where the tenant's utility gives none that is positive.
    pub(crate) fn values(&mut self, embedding: &Embedding) -> Option<Vec<f64>> {
        self.attempt(|this| {
            let placements = embedding.placements();
            let mut values = Vec::with_capacity(placements.len());
            for (slot, &placement) in placements.iter().enumerate() {
                values.push(match this.plan.admit(&this.catalog, placement, &placements[..slot]) {
                    Ok(value) if value.is_finite() => value.max(0.0),
                    _ => 0.0,
                });
            }
            Ok(Some(values))
        })
    }

    /// Like `attempt`, for a call that needs the heuristic and the option list.
    fn with_heuristic<T>(
        &mut self,
        conditions: &Conditions<'_>,
        call: impl FnOnce(&mut HeuristicCall<'_>, Problem<'_>) -> Result<Option<T>, String>,
    ) -> Option<T> {
        let answer = self.attempt(|this| {
            let Self {
                name, plan, catalog, policy, heuristic, list, record, shuffle, random, ..
            } = this;
            let list =
                list.get_or_insert_with(|| Box::new(OptionList::new(plan, catalog, *shuffle)));
            if let Some(value) = list.unsound {
                return Err(format!("its utility gave the value {value:?}"));
            }
            let heuristic = &mut **heuristic.get_or_insert_with(|| instantiate(&plan.heuristic));
            let caller = Caller { heuristic, tenant: name, random };
            let problem = Problem { catalog, plan, list, policy: &**policy, conditions };
            call(&mut HeuristicCall { caller, record }, problem)
        });
        if self.list_len() > LONGEST_KEPT_LIST {
            self.list = None;
        }
        answer
    }

    /// Runs code that may call the tenant's, unless that has failed. An error or a panic fails it.
    fn attempt<T>(
        &mut self,
        call: impl FnOnce(&mut Self) -> Result<Option<T>, String>,
    ) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        match catch_panic(|| call(self)) {
            Ok(Ok(answer)) => answer,
            Ok(Err(why)) | Err(why) => {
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
        Self {
            failure: self.failure.clone(),
            priced_out: self.priced_out.clone(),
            record: self.record.clone(),
            ..self.afresh()
        }
    }
}

#[cfg(test)]
impl std::fmt::Debug for Embedder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (&self.name, self.catalog.edition, &self.failure, &self.priced_out).fmt(f)
    }
}
