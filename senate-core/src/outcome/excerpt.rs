//! One host's part of an outcome, as it travels, and the outcome that all the parts make.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use serde::{Deserialize, Serialize};

use super::{Entry, Outcome, Presence, Record, Stats, TenantOutcome, history::Sums};
use crate::{
    admission::Admission,
    heuristic::{FreeRoom, Plan, Prices},
    model::{
        Catalog, Embedding, FunctionId, Grid, Millis, NodeId, Path, Placement, ServiceId, TenantId,
        decode_exactly, fold, to_bytes,
    },
    protocol::{
        message::{Reason, Standing},
        sitting::Round,
    },
};

/// A host's own outcome. Making an excerpt of it can take long, so that is a step of its own.
pub struct Source {
    pub(super) outcome: Outcome,
    pub(super) ids: Vec<TenantId>,
    pub(super) sums: Option<Sums>,
}

/// What an excerpt shows beside its counts.
pub struct Scope {
    pub nodes: bool,
    pub tenants: bool,
    /// The tenants of hosts that are down, which it lists for them.
    pub absent: Vec<(TenantId, Arc<str>)>,
}

#[derive(Serialize, Deserialize)]
pub struct Excerpt {
    common: Option<Common>,
    lines: Vec<Line>,
    sums: Option<Sums>,
    /// As JSON, since it skips fields.
    stats: String,
}

/// What every host knows.
#[derive(Serialize, Deserialize)]
struct Common {
    catalog: Arc<Catalog>,
    used: Arc<Grid>,
    left: Arc<FreeRoom>,
    prices: Arc<Prices>,
    admission: Admission,
    upper_bound: Option<f64>,
    rounds: Vec<Round>,
    settings: String,
}

/// A tenant, with its explanation in place of its plan.
#[derive(Serialize, Deserialize)]
struct Line {
    id: TenantId,
    name: Arc<str>,
    presence: Presence,
    seat: Option<Seat>,
    waiting: bool,
    trouble: Option<(Reason, String)>,
    setback: Option<Reason>,
    false_ceiling: Option<Box<str>>,
    stays: Option<Vec<(Millis, Option<Millis>, Seat)>>,
}

#[derive(Serialize, Deserialize)]
struct Seat {
    placements: Vec<(ServiceId, FunctionId, NodeId)>,
    utility: f64,
    routes: Vec<Vec<NodeId>>,
}

impl From<&Embedding> for Seat {
    fn from(seat: &Embedding) -> Self {
        Self {
            placements: seat
                .placements()
                .iter()
                .map(|it| (it.service, it.function, it.node))
                .collect(),
            utility: seat.utility(),
            routes: seat.routes().iter().map(|path| path.nodes().to_vec()).collect(),
        }
    }
}

impl From<Seat> for Embedding {
    fn from(Seat { placements, utility, routes }: Seat) -> Self {
        let seat =
            Self::new(placements.into_iter().map(|(s, f, n)| Placement::new(s, f, n)), utility);
        if routes.is_empty() { seat } else { seat.with_routes(routes.into_iter().map(Path::new)) }
    }
}

impl Line {
    fn new(id: TenantId, tenant: TenantOutcome<'_>) -> Self {
        let Entry { name, standing, presence, record, .. } = tenant.entry;
        let explained = || Some((tenant.reason()?, tenant.detail()?.into()));
        let stay = |(from, until, seat): &(Millis, Option<Millis>, Embedding)| {
            (*from, *until, seat.into())
        };
        Self {
            id,
            name: name.clone(),
            presence: *presence,
            seat: tenant.embedding().map(Seat::from),
            waiting: standing.waiting,
            trouble: standing.trouble.as_deref().cloned().or_else(explained),
            setback: standing.setback,
            false_ceiling: standing.false_ceiling.clone(),
            stays: record.as_ref().map(|record| record.stays.iter().map(stay).collect()),
        }
    }

    fn absent((id, name): (TenantId, Arc<str>)) -> Self {
        let (seat, waiting, trouble, setback, false_ceiling, stays) = Default::default();
        Self {
            id,
            name,
            presence: Presence::Dropped,
            seat,
            waiting,
            trouble,
            setback,
            false_ceiling,
            stays,
        }
    }

    fn into_entry(self, plan: Arc<Plan>) -> Entry {
        let Self { id: _, name, presence, seat, waiting, trouble, setback, false_ceiling, stays } =
            self;
        let standing = Standing {
            plan,
            seat: seat.map(|it| Arc::new(it.into())),
            waiting,
            setback,
            trouble: trouble.map(Box::new),
            false_ceiling,
        };
        let record = stays.map(|stays| {
            Box::new(Record::of_stays(
                stays.into_iter().map(|(from, until, seat)| (from, until, seat.into())),
            ))
        });
        Entry { record, ..Entry::new(name, standing, presence, true) }
    }
}

impl Source {
    pub fn into_excerpt(self, scope: Scope) -> Vec<u8> {
        let Self { outcome, ids, sums } = self;
        let own = ids.into_iter().zip(outcome.tenants()).filter(|_| scope.tenants);
        let lines = own
            .map(|(id, tenant)| Line::new(id, tenant))
            .chain(scope.absent.into_iter().map(Line::absent));
        let lines = lines.collect();
        let Outcome {
            catalog,
            used,
            left,
            prices,
            admission,
            upper_bound,
            rounds,
            stats,
            settings,
            ..
        } = outcome;
        let settings = settings.to_string();
        let common =
            Common { catalog, used, left, prices, admission, upper_bound, rounds, settings };
        to_bytes(Excerpt {
            common: scope.nodes.then_some(common),
            lines,
            sums: sums.filter(|_| scope.tenants),
            stats: serde_json::json!(stats).to_string(),
        })
    }
}

impl Excerpt {
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        decode_exactly(bytes)
    }

    /// Takes each host's name and excerpt. A bound says nothing of a utility that is not `whole`.
    pub fn join(excerpts: Vec<(&str, Self)>, whole: bool) -> Option<Outcome> {
        let (mut shared, mut lines, mut sums, mut stats) = (None, Vec::new(), Vec::new(), None);
        for (host, excerpt) in excerpts {
            let own: Stats = serde_json::from_str(&excerpt.stats).ok()?;
            let all =
                stats.get_or_insert(Stats { agreement_seconds: f64::MAX, ..Stats::default() });
            all.add(&own);
            all.agreement_seconds = all.agreement_seconds.min(own.agreement_seconds);
            shared = shared.or(excerpt.common);
            lines.extend(excerpt.lines.into_iter().map(|line| (host, line)));
            sums.extend(excerpt.sums);
        }
        let Common { catalog, used, left, prices, admission, upper_bound, rounds, settings } =
            shared?;
        let is_sound = left.open.len() == catalog.nodes.len()
            && (used.width(), used.cells().len())
                == (catalog.width(), catalog.capacities.cells().len());
        let (entries, plan) = (by_name(lines), Arc::<Plan>::default());
        let is_proven = whole && entries.iter().all(|line| line.false_ceiling.is_none());
        is_sound.then_some(Outcome {
            entries: entries.into_iter().map(|line| line.into_entry(plan.clone())).collect(),
            index: OnceLock::new(),
            capacity_index: Arc::default(),
            upper_bound: upper_bound.filter(|_| is_proven),
            rounds: if is_proven { rounds } else { Vec::new() },
            history: sums.into_iter().reduce(Sums::add).map(Into::into),
            stats: stats?,
            settings: Arc::new(serde_json::from_str(&settings).ok()?),
            catalog,
            used,
            left,
            prices,
            admission,
        })
    }
}

/// In order of arrival, with each name once. A tenant takes the place and the stays of a namesake that has
/// left, and gets its host's name in front where the namesake is still there.
fn by_name(mut lines: Vec<(&str, Line)>) -> Vec<Line> {
    lines.sort_unstable_by_key(|(_, line)| line.id);
    let (mut places, mut kept) = (HashMap::new(), Vec::<Option<Line>>::new());
    for (host, mut line) in lines {
        while let Some(&at) = places.get(&fold(&line.name)) {
            let namesake: &mut Option<Line> = &mut kept[at];
            let Some(gone) = namesake.take_if(|it| matches!(it.presence, Presence::Left(_))) else {
                line.name = format!("{host}/{}", line.name).into();
                continue;
            };
            if let Some((stays, earlier)) = line.stays.as_mut().zip(gone.stays) {
                stays.splice(0..0, earlier);
            }
            break;
        }
        places.insert(fold(&line.name), kept.len());
        kept.push(Some(line));
    }
    kept.into_iter().flatten().collect()
}
