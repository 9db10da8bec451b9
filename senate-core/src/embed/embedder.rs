//! Calls tenant code, and turns its panics and wrong answers into a failure of that tenant.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use super::{
    BuiltinHeuristic, Heuristic, HeuristicSource, Measurement, Menu, Plan, Prices, Reaction,
    Request, Room, request::Brief,
};
use crate::model::{
    Catalog, Choice, Embedding, MAX_UTILITY, NodeId, Policy, Random, TenantId, mix,
};

/// Longer menus are listed anew for each call, so that memory is not tenants times nodes.
const LONGEST_KEPT_MENU: usize = 4096;

/// Runs user code; a panic becomes its message.
pub(crate) fn guarded<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        format!("it panicked: {}", text.unwrap_or("no message"))
    })
}

/// The state of the sitting, as far as a heuristic sees it.
pub(crate) struct Outlook<'a> {
    pub(crate) room: Room<'a>,
    pub(crate) prices: &'a Prices,
    pub(crate) lost: &'a [NodeId],
    pub(crate) current: Option<&'a Embedding>,
}

impl<'a> Outlook<'a> {
    pub(crate) fn new(room: Room<'a>, prices: &'a Prices) -> Self {
        Self { room, prices, lost: &[], current: None }
    }
}

/// A validated embedding and its global utility.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scored {
    pub(crate) embedding: Embedding,
    pub(crate) score: f64,
}

/// One tenant's heuristic, with all it needs to run.
pub(crate) struct Embedder {
    pub(crate) name: Arc<str>,
    pub(crate) plan: Arc<Plan>,
    pub(crate) catalog: Arc<Catalog>,
    /// Why the tenant's code is no longer called.
    pub(crate) failure: Option<String>,
    policy: Arc<dyn Policy>,
    heuristic: Option<Box<dyn Heuristic>>,
    menu: Option<Menu>,
    shortlist: Option<Box<Menu>>,
    /// Whether `shortlist` is up to date.
    shortlisted: bool,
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
            policy,
            heuristic: None,
            menu: None,
            shortlist: None,
            shortlisted: false,
            shuffle,
            random,
        }
    }

    pub(crate) fn set_catalog(&mut self, catalog: Arc<Catalog>) {
        self.catalog = catalog;
        self.forget_menus();
    }

    pub(crate) fn set_plan(&mut self, plan: Arc<Plan>, new_heuristic: bool) {
        (self.plan, self.failure) = (plan, None);
        self.forget_menus();
        if new_heuristic {
            self.heuristic = None;
        }
    }

    fn forget_menus(&mut self) {
        (self.menu, self.shortlist, self.shortlisted) = (None, None, false);
    }

    /// At prices, the built-in heuristics that heed them try the shortlist first.
    pub(crate) fn embed(&mut self, outlook: &Outlook<'_>) -> Option<Scored> {
        let short = self.shortlist.is_some() && outlook.prices.any;
        short
            .then(|| self.embed_from(true, outlook))
            .flatten()
            .or_else(|| self.embed_from(false, outlook))
    }

    fn embed_from(&mut self, short: bool, outlook: &Outlook<'_>) -> Option<Scored> {
        self.call(short, outlook, |heuristic, request| {
            let Some(mut embedding) = heuristic.embed(request) else { return Ok(None) };
            let Brief { catalog, plan, .. } = request.brief;
            if short {
                let value = |&placement| plan.value(&Choice { catalog, placement, placed: &[] });
                embedding.utility = embedding.placements.iter().filter_map(value).sum();
            }
            // The built-in searches make these checks as they go.
            let checked = matches!(plan.heuristic, HeuristicSource::Builtin(_))
                && (0.0..=MAX_UTILITY).contains(&embedding.utility);
            if !checked || cfg!(debug_assertions) {
                plan.validate(catalog, &outlook.room, &embedding)?;
            }
            match request.score(&embedding) {
                score if (0.0..=MAX_UTILITY).contains(&score) => {
                    Ok(Some(Scored { embedding, score }))
                }
                score => Err(format!("the system policy scored it {score:?}, not from 0 to 10^18")),
            }
        })
    }

    /// Never negative, since a tenant can always go without.
    pub(crate) fn ceiling(&mut self, outlook: &Outlook<'_>) -> Option<f64> {
        let ceiling =
            self.call(false, outlook, |heuristic, request| Ok(heuristic.ceiling(request)))?;
        (ceiling <= MAX_UTILITY).then_some(ceiling.max(0.0))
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

    fn call<T>(
        &mut self,
        short: bool,
        outlook: &Outlook<'_>,
        ask: impl FnOnce(&mut dyn Heuristic, &mut Request<'_>) -> Result<Option<T>, String>,
    ) -> Option<T> {
        let answer = self.attempt(|this| {
            let (plan, catalog) = (&*this.plan, &*this.catalog);
            let list = || Menu::new(plan, catalog, this.shuffle);
            if !std::mem::replace(&mut this.shortlisted, true)
                && let HeuristicSource::Builtin(BuiltinHeuristic::Best | BuiltinHeuristic::Greedy) =
                    plan.heuristic
            {
                this.shortlist = this
                    .menu
                    .get_or_insert_with(list)
                    .shortlist(plan, catalog, this.shuffle)
                    .map(Box::new);
            }
            let menu = match this.shortlist.as_deref() {
                Some(shortlist) if short => shortlist,
                _ => this.menu.get_or_insert_with(list),
            };
            if let Some(value) = menu.unsound {
                return Err(format!("its utility gave the value {value:?}"));
            }
            let heuristic = this.heuristic.get_or_insert_with(|| plan.heuristic.instantiate());
            let brief = Brief { catalog, plan, menu, policy: &*this.policy, outlook };
            ask(
                &mut **heuristic,
                &mut Request { brief, tenant: &this.name, random: &mut this.random },
            )
        });
        self.menu.take_if(|menu| menu.len() > LONGEST_KEPT_MENU);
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
