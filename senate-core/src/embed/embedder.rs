//! Calls tenant code, and turns its panics and wrong answers into a failure of that tenant.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use super::{
    Heuristic, HeuristicSource, Measurement, Menu, Plan, Prices, Reaction, Request, Room,
    request::Brief,
};
use crate::model::{Catalog, Embedding, MAX_UTILITY, NodeId, Policy, Random, TenantId, mix};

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
    rotation: u64,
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
        let rotation = mix(seed, id.0.into());
        let random = Random::new(rotation);
        Self {
            name,
            plan,
            catalog,
            failure: None,
            policy,
            heuristic: None,
            menu: None,
            rotation,
            random,
        }
    }

    pub(crate) fn set_catalog(&mut self, catalog: Arc<Catalog>) {
        (self.catalog, self.menu) = (catalog, None);
    }

    pub(crate) fn set_plan(&mut self, plan: Arc<Plan>, new_heuristic: bool) {
        (self.plan, self.menu, self.failure) = (plan, None, None);
        if new_heuristic {
            self.heuristic = None;
        }
    }

    pub(crate) fn embed(&mut self, outlook: &Outlook<'_>) -> Option<Scored> {
        self.call(outlook, |heuristic, request| {
            let Some(embedding) = heuristic.embed(request) else { return Ok(None) };
            let Brief { catalog, plan, .. } = request.brief;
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
        let ceiling = self.call(outlook, |heuristic, request| Ok(heuristic.ceiling(request)))?;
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
        outlook: &Outlook<'_>,
        ask: impl FnOnce(&mut dyn Heuristic, &mut Request<'_>) -> Result<Option<T>, String>,
    ) -> Option<T> {
        let answer = self.attempt(|this| {
            let (plan, catalog) = (&*this.plan, &*this.catalog);
            let menu = this.menu.get_or_insert_with(|| Menu::new(plan, catalog, this.rotation));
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
