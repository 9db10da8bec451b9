//! A tenant as it travels: with its explanation in place of its plan, which is private.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    heuristic::Plan,
    model::{Embedding, FunctionId, Millis, NodeId, Path, Placement, ServiceId, TenantId},
    outcome::{
        entry::{Presence, SeatPeriod, TenantEntry, TenantHistory},
        tenant::TenantOutcome,
    },
    protocol::message::{Reason, Standing},
};

#[derive(Serialize, Deserialize)]
pub(super) struct TenantExcerpt {
    pub(super) id: TenantId,
    pub(super) name: Arc<str>,
    pub(super) presence: Presence,
    seat: Option<SeatExcerpt>,
    waiting: bool,
    trouble: Option<(Reason, String)>,
    setback: Option<Reason>,
    pub(super) false_ceiling: Option<Box<str>>,
    stays: Option<Vec<StayExcerpt>>,
}

#[derive(Serialize, Deserialize)]
struct StayExcerpt {
    from: Millis,
    until: Option<Millis>,
    seat: SeatExcerpt,
}

#[derive(Serialize, Deserialize)]
struct SeatExcerpt {
    placements: Vec<(ServiceId, FunctionId, NodeId)>,
    utility: f64,
    routes: Vec<Vec<NodeId>>,
}

impl TenantExcerpt {
    pub(super) fn new(id: TenantId, tenant: TenantOutcome<'_>) -> Self {
        let TenantEntry { name, standing, presence, record, .. } = tenant.entry;
        let explained = || Some((tenant.reason()?, tenant.detail()?.into()));
        let stay = |period: &SeatPeriod| StayExcerpt {
            from: period.from,
            until: period.until,
            seat: SeatExcerpt::new(&period.seat),
        };
        Self {
            id,
            name: name.clone(),
            presence: *presence,
            seat: tenant.embedding().map(SeatExcerpt::new),
            waiting: standing.waiting,
            trouble: standing.trouble.as_deref().cloned().or_else(explained),
            setback: standing.setback,
            false_ceiling: standing.false_ceiling.clone(),
            stays: record.as_ref().map(|record| record.stays.iter().map(stay).collect()),
        }
    }

    /// A tenant whose host is down.
    pub(super) fn absent(id: TenantId, name: Arc<str>) -> Self {
        Self {
            id,
            name,
            presence: Presence::Dropped,
            seat: None,
            waiting: false,
            trouble: None,
            setback: None,
            false_ceiling: None,
            stays: None,
        }
    }

    /// Puts the stays of an earlier tenant of the same name before its own.
    pub(super) fn inherit_stays(&mut self, namesake: Self) {
        if let Some(own) = &mut self.stays
            && let Some(mut earlier) = namesake.stays
        {
            earlier.append(own);
            *own = earlier;
        }
    }

    pub(super) fn into_entry(self, plan: Arc<Plan>) -> TenantEntry {
        let mut standing = Standing::unseated(plan);
        standing.seat = self.seat.map(|seat| Arc::new(seat.into_embedding()));
        standing.waiting = self.waiting;
        standing.setback = self.setback;
        standing.trouble = self.trouble.map(Box::new);
        standing.false_ceiling = self.false_ceiling;
        let mut entry = TenantEntry::new(self.name, standing, self.presence, true);
        if let Some(stays) = self.stays {
            let mut record = TenantHistory::default();
            for StayExcerpt { from, until, seat } in stays {
                record.stays.push(SeatPeriod { from, until, seat: seat.into_embedding() });
            }
            entry.record = Some(Box::new(record));
        }
        entry
    }
}

impl SeatExcerpt {
    fn new(seat: &Embedding) -> Self {
        let ids = |placement: &Placement| (placement.service, placement.function, placement.node);
        Self {
            placements: seat.placements().iter().map(ids).collect(),
            utility: seat.utility(),
            routes: seat.routes().iter().map(|path| path.nodes().to_vec()).collect(),
        }
    }

    fn into_embedding(self) -> Embedding {
        let placement = |(service, function, node)| Placement::new(service, function, node);
        let seat = Embedding::new(self.placements.into_iter().map(placement), self.utility);
        if self.routes.is_empty() {
            return seat;
        }
        seat.with_routes(self.routes.into_iter().map(Path::new))
    }
}
