//! Makes one outcome of the excerpts of several hosts.

use std::sync::{Arc, OnceLock};

use super::{
    host::{Excerpt, SharedExcerpt},
    tenant::TenantExcerpt,
    totals::HistoryExcerpt,
};
use crate::{
    heuristic::Plan,
    model::{FastMap, fold},
    outcome::{entry::Presence, state::Outcome, stats::Stats},
};

impl Excerpt {
    /// Takes each host's name and excerpt. `whole` says that no host is missing. Otherwise the outcome
    /// has no upper bound, since the bound is about all tenants.
    pub fn join(excerpts: Vec<(&str, Self)>, whole: bool) -> Option<Outcome> {
        let mut shared = None;
        let mut tenants = Vec::new();
        let mut history: Option<HistoryExcerpt> = None;
        let mut stats = Stats { agreement_seconds: f64::MAX, ..Stats::default() };
        for (host, excerpt) in excerpts {
            excerpt.stats.add_to(&mut stats);
            shared = shared.or(excerpt.shared);
            for tenant in excerpt.tenants {
                tenants.push((host, tenant));
            }
            match (&mut history, excerpt.history) {
                (Some(sum), Some(more)) => sum.add(&more),
                (None, first) => history = first,
                (Some(_), None) => {}
            }
        }
        let shared = shared.filter(SharedExcerpt::is_consistent)?;
        let tenants = with_unique_names(tenants);
        let is_proven = whole && tenants.iter().all(|tenant| tenant.false_ceiling.is_none());
        let no_plan = Arc::<Plan>::default();
        Some(Outcome {
            entries: tenants.into_iter().map(|tenant| tenant.into_entry(no_plan.clone())).collect(),
            index: OnceLock::new(),
            capacity_index: Arc::default(),
            upper_bound: if is_proven { shared.upper_bound } else { None },
            rounds: if is_proven { shared.rounds } else { Vec::new() },
            history: history.map(HistoryExcerpt::into_history),
            stats,
            settings: Arc::new(serde_json::from_str(&shared.settings_json).ok()?),
            catalog: shared.catalog,
            used: shared.used,
            left: shared.left,
            prices: shared.prices,
            admission: shared.admission,
        })
    }
}

impl SharedExcerpt {
    /// Whether its tables have the size of its catalogue, so that no look-up can fail.
    fn is_consistent(&self) -> bool {
        self.left.open.len() == self.catalog.nodes.len()
            && self.used.width() == self.catalog.width()
            && self.used.cells().len() == self.catalog.capacities.cells().len()
    }
}

/// Puts the tenants, each given with its host, in order of arrival. A tenant replaces a namesake that has
/// left, and inherits its stays. If the namesake is still there, the tenant gets its host's name in front.
fn with_unique_names(mut tenants: Vec<(&str, TenantExcerpt)>) -> Vec<TenantExcerpt> {
    tenants.sort_unstable_by_key(|(_, tenant)| tenant.id);
    let has_left = |tenant: &mut TenantExcerpt| matches!(tenant.presence, Presence::Left(_));
    let mut positions = FastMap::<_, u32>::default();
    let mut kept: Vec<Option<TenantExcerpt>> = Vec::new();
    for (host, mut tenant) in tenants {
        while let Some(&position) = positions.get(&fold(&tenant.name)) {
            if let Some(namesake) = kept[position as usize].take_if(has_left) {
                tenant.inherit_stays(namesake);
                break;
            }
            tenant.name = format!("{host}/{}", tenant.name).into();
        }
        positions.insert(fold(&tenant.name), kept.len() as u32);
        kept.push(Some(tenant));
    }
    kept.into_iter().flatten().collect()
}
