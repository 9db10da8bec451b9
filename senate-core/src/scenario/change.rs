//! What can happen to a running senate.

use std::{fmt::Display, time::Duration};

use compact_str::CompactString;

use super::{
    Link, Quantities, Tenant,
    quantities::{owned_name, owned_names, quantities},
};
use crate::{heuristic::Measurement, model::Millis};

/// One event in a senate's life: for its handle to apply, or for a scenario's timeline.
///
/// Its names are checked when it is applied, or when its scenario is built.
///
/// ```
/// use std::time::Duration;
///
/// # use senate_core as senate_actors;
/// use senate_actors::{Change, Family, Tenant};
///
/// let scenario = Family::Paper.generate(3, 1)?.with_timeline([
///     Change::submit("late", Tenant::new(["s1", "s2"])).at(Duration::from_secs(5)),
///     Change::fail_node("n0"),
///     Change::release("late"),
/// ])?;
/// assert_eq!(scenario.timeline()[0].to_string(), "at 5 s, submit late [s1, s2]");
/// # Ok::<(), senate_core::ScenarioError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Change {
    pub(crate) kind: ChangeKind,
    pub(crate) at: Option<Millis>,
}

#[derive(Clone)]
pub(crate) enum ChangeKind {
    Submit(Vec<(String, Tenant)>),
    Release(String),
    Reembed(String, Tenant),
    Measure(String, Measurement),
    /// The name, the capacity and the labels. Without labels, a known node keeps its own.
    AddNode(String, Quantities, Option<Quantities>),
    AddLink(Link),
    FailLink([CompactString; 2]),
    ResizeNode(String, Quantities),
    AddFunction(String, Quantities),
    AddService(String, Vec<CompactString>),
    Reconvene(Option<u32>),
    Advance,
    DrainNode(String),
    FailNode(String),
    Crash(String),
    Restart(String),
    RestartForgetting(String),
    CrashNode(String),
    RestartNode(String),
    CrashClerk,
    Partition(Vec<String>),
    Heal,
}

impl Change {
    pub(crate) fn new(kind: ChangeKind) -> Self {
        Self { kind, at: None }
    }

    /// The same change at this virtual time from the start, to the nearest millisecond. The clock moves
    /// there first, and tenants that are due leave on the way. It never goes back.
    pub fn at(self, time: Duration) -> Self {
        Self { at: Some(Millis::new(time)), ..self }
    }

    /// Only moves the clock, as [`at`](Self::at) does.
    pub fn advance_to(time: Duration) -> Self {
        Self::new(ChangeKind::Advance).at(time)
    }

    /// Seated tenants move, at no loss, so that waiting ones fit.
    pub fn reconvene() -> Self {
        Self::new(ChangeKind::Reconvene(None))
    }

    /// [`reconvene`](Self::reconvene), with at most so many placements moved.
    pub fn reconvene_within(max_moves: usize) -> Self {
        Self::new(ChangeKind::Reconvene(Some(u32::try_from(max_moves).unwrap_or(u32::MAX))))
    }

    /// A tenant arrives, and bids for the free capacity. If it loses it waits, and bids again
    /// whenever capacity comes back.
    pub fn submit(name: impl Into<String>, tenant: Tenant) -> Self {
        Self::submit_one(name.into(), tenant)
    }

    fn submit_one(name: String, tenant: Tenant) -> Self {
        Self::new(ChangeKind::Submit(vec![(name, tenant)]))
    }

    /// Several tenants arrive together, and compete in one sitting.
    pub fn submit_all(tenants: impl IntoIterator<Item = (impl Into<String>, Tenant)>) -> Self {
        let mut batch = Vec::new();
        for (name, tenant) in tenants {
            batch.push((name.into(), tenant));
        }
        Self::new(ChangeKind::Submit(batch))
    }

    /// A tenant leaves, and its name and capacity are free again.
    pub fn release(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::Release(name.into()))
    }

    /// A tenant bids with a new bundle, utility and constraints, and keeps its present seat until
    /// it wins. It keeps its heuristic too, unless `tenant` sets one, and always its lifetime, patience
    /// and priority.
    pub fn reembed(name: impl Into<String>, tenant: Tenant) -> Self {
        Self::new(ChangeKind::Reembed(name.into(), tenant))
    }

    /// Hands a measurement to the tenant's [`Heuristic::observe`](crate::Heuristic::observe).
    pub fn measure(name: impl Into<String>, measurement: Measurement) -> Self {
        Self::new(ChangeKind::Measure(name.into(), measurement))
    }

    /// A new node comes up, or one that was drained or failed.
    pub fn add_node(
        name: impl Into<String>,
        capacity: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        Self::new(ChangeKind::AddNode(name.into(), quantities(capacity), None))
    }

    /// [`add_node`](Self::add_node), with these labels in place of any that it had.
    pub fn add_labelled_node(
        name: impl Into<String>,
        capacity: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
        labels: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        Self::new(ChangeKind::AddNode(name.into(), quantities(capacity), Some(quantities(labels))))
    }

    /// A new link comes up, or one that has failed.
    pub fn add_link(link: Link) -> Self {
        Self::new(ChangeKind::AddLink(link))
    }

    /// A link goes down at once. Each bundle with a flow on it is voided whole, and its owner embeds again.
    pub fn fail_link(a: impl AsRef<str>, b: impl AsRef<str>) -> Self {
        Self::new(ChangeKind::FailLink([owned_name(a.as_ref()), owned_name(b.as_ref())]))
    }

    /// A node that is up gets a new capacity. If it shrinks below its use, the least valuable tenants
    /// there move or, failing that, lose their seats and wait.
    pub fn resize_node(
        name: impl Into<String>,
        capacity: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        Self::new(ChangeKind::ResizeNode(name.into(), quantities(capacity)))
    }

    /// A new function, which [`add_service`](Self::add_service) can then put to use.
    pub fn add_function(
        name: impl Into<String>,
        cost: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Self {
        Self::new(ChangeKind::AddFunction(name.into(), quantities(cost)))
    }

    /// A new service, or more functions for a known one.
    pub fn add_service(
        name: impl Into<String>,
        functions: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        Self::new(ChangeKind::AddService(name.into(), owned_names(functions)))
    }

    /// A node is emptied and goes down. Its tenants first move, keeping their seats meanwhile;
    /// those that find no place then lose their seats and wait. Flows still pass through it.
    pub fn drain_node(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::DrainNode(name.into()))
    }

    /// A node goes down at once, with its links. Each bundle on them is voided whole, and its owner embeds again.
    pub fn fail_node(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::FailNode(name.into()))
    }

    /// A tenant's orchestrator stops dead. It is dropped, and its leases run out.
    pub fn crash(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::Crash(name.into()))
    }

    /// A crashed orchestrator starts again, rejoins, and bids afresh.
    pub fn restart(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::Restart(name.into()))
    }

    /// An orchestrator starts again with its tenant's request alone, whether or not it had crashed. It bids
    /// once the leases that it has forgotten have run out.
    pub fn restart_forgetting(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::RestartForgetting(name.into()))
    }

    /// A node goes silent, and nobody is told. Once that is noticed, it counts as failed.
    pub fn crash_node(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::CrashNode(name.into()))
    }

    /// A node starts again, empty, whether or not it had crashed. Its hook stops all that ran there, and
    /// their owners embed again.
    pub fn restart_node(name: impl Into<String>) -> Self {
        Self::new(ChangeKind::RestartNode(name.into()))
    }

    /// The clerk is lost, and a new one takes over. Seats stay. Changes that the old one had not finished take
    /// effect together.
    pub fn crash_clerk() -> Self {
        Self::new(ChangeKind::CrashClerk)
    }

    /// These orchestrators are cut off from the others, the nodes and the clerk.
    pub fn partition(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::new(ChangeKind::Partition(names.into_iter().map(Into::into).collect()))
    }

    /// Every partition ends; those who were cut off rejoin and bid afresh.
    pub fn heal() -> Self {
        Self::new(ChangeKind::Heal)
    }
}

impl ChangeKind {
    /// The tenants that it submits or re-embeds.
    pub(super) fn tenants(&self) -> impl Iterator<Item = &Tenant> {
        let (submitted, reembedded) = match self {
            Self::Submit(batch) => (&batch[..], None),
            Self::Reembed(_, tenant) => (&[][..], Some(tenant)),
            _ => (&[][..], None),
        };
        submitted.iter().map(|(_, tenant)| tenant).chain(reembedded)
    }

    /// The first tenant that it submits with a lifetime or a patience.
    pub(super) fn timed_tenant(&self) -> Option<&str> {
        let Self::Submit(batch) = self else { return None };
        batch.iter().find(|(_, tenant)| tenant.terms.is_timed()).map(|(name, _)| name.as_str())
    }

    /// The node or function to which it gives amounts of resources, and those amounts.
    pub(super) fn amounts(&self) -> Option<(&str, &Quantities)> {
        match self {
            Self::AddNode(name, given, _)
            | Self::ResizeNode(name, given)
            | Self::AddFunction(name, given) => Some((name, given)),
            _ => None,
        }
    }

    pub(crate) fn is_fault(&self) -> bool {
        matches!(
            self,
            Self::Crash(_)
                | Self::Partition(_)
                | Self::RestartForgetting(_)
                | Self::CrashNode(_)
                | Self::RestartNode(_)
                | Self::CrashClerk
        )
    }

    pub(crate) fn ends_fault(&self) -> bool {
        matches!(self, Self::Restart(_) | Self::RestartForgetting(_) | Self::Heal)
    }
}
