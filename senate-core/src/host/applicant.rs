//! A process that wants to be a host: what it checks first, and the entry with which it joins.

use std::{ops::Range, time::Duration};

use parking_lot::Mutex;

use super::{
    register::{
        Charter, CommitteeChoice, EntryAction, HostClaim, InfrastructureDigest, MAX_PARTS,
        Register, Signer, digest_of_shares,
    },
    sharing::Sharing,
};
use crate::{
    driver::{Faults, Runtime, Settings, Setup, input_error, unsupported},
    election::NamedRule,
    model::{BuiltinPolicy, Digest, ScenarioError, digest},
    protocol::{
        message::Split,
        sitting::{Pace, Procedure},
    },
    scenario::{NO_TIME, Registry, Scenario},
};

const DEFAULT_LEASE: Duration = Duration::from_secs(15);
const SHORTEST_LEASE: Duration = Duration::from_millis(100);
/// The tenant ids that a host starts with, beyond those of its own scenario.
const SPARE_IDS: u32 = 1024;

#[derive(Clone, Debug)]
pub enum HostRole {
    /// Which share of the scenario it serves, counting from 1, and of how many.
    Part(usize, usize),
    /// It has the scenario's tenants, and these nodes or, with `None`, all of them.
    Own(Option<Vec<String>>),
}

pub struct Applicant {
    pub(super) setup: Setup,
    /// What it would write as the first host.
    charter: Charter,
    claim: HostClaim,
    /// A host that has set no method of its own takes the senate's. A custom rule is code, so it cannot.
    default_procedure: Procedure,
    /// The sharing that it last worked out, with the committee size, which may be the senate's.
    sharing: Mutex<Option<(Option<usize>, Option<Sharing>)>>,
}

impl Applicant {
    pub fn new(
        scenario: &Scenario,
        settings: &Settings,
        role: &HostRole,
        publishes: bool,
    ) -> Result<Self, ScenarioError> {
        let setup = Setup::new(scenario, settings, || 1)?;
        check_role(scenario, role)?;
        check_settings(scenario, settings)?;
        let mut registry = Registry::new(scenario);
        for change in scenario.timeline.iter() {
            registry.accept(change, true)?;
        }

        let founders = scenario.tenants.len() as u32;
        let mut split = Split::default();
        let mut claim = HostClaim { part: None, rows: Vec::new(), ids: SPARE_IDS, publishes };
        match role {
            HostRole::Part(part, parts) => {
                split = Split { parts: *parts as u32, founders, tenants: registry.next_id };
                claim.part = Some(*part as u32 - 1);
            }
            HostRole::Own(nodes) => {
                claim.rows = hosted_rows(scenario, nodes.as_deref())?;
                claim.ids += founders;
            }
        }
        let charter = Charter {
            infrastructure: InfrastructureDigest::new(
                &registry.catalog,
                &registry.rows_that_are_up(),
            ),
            telling_labels: scenario.catalog.telling_labels.clone(),
            policy: policy_name(scenario),
            procedure: setup.procedure,
            custom_rule: settings.custom_rule.as_ref().map(NamedRule::label),
            committee: settings.committee.map(|size| CommitteeChoice { size }),
            lease: settings.lease.unwrap_or(DEFAULT_LEASE),
            split,
            shares: None,
            script: script_digest(scenario, &registry, split),
            commands: registry.commands(),
            now: registry.now,
        };
        let default_procedure = Setup::new(scenario, &Settings::new(), || 1)?.procedure;
        Ok(Self { setup, charter, claim, default_procedure, sharing: Mutex::default() })
    }

    /// The digest of the shares of its file, with committees of this size.
    fn shares_for(&self, committee_size: Option<usize>) -> Option<Digest> {
        let mut last = self.sharing.lock();
        last.take_if(|(size, _)| *size != committee_size);
        let (_, sharing) = last.get_or_insert_with(|| {
            let parts = self.charter.split.parts;
            (committee_size, Sharing::new(&self.setup.scenario, committee_size, parts))
        });
        Some(digest_of_shares(&sharing.as_ref()?.shares))
    }

    /// The sharing of its last entry, if its file is shared by committees.
    pub(super) fn take_sharing(&mut self) -> Option<Sharing> {
        self.sharing.get_mut().take()?.1
    }

    /// The entry with which it founds the senate, or else joins the one that is running.
    pub fn entry(
        &self,
        register: &Register,
        founds: bool,
        signer: &Signer,
    ) -> Result<Vec<u8>, String> {
        let mut own = self.charter.clone();
        let claim = self.claim.clone();
        let action = match &register.charter {
            Some(charter) if !founds => {
                own.lease = self.setup.settings.lease.unwrap_or(charter.lease);
                if own.procedure == self.default_procedure {
                    own.procedure = charter.procedure;
                }
                own.committee = own.committee.or(charter.committee);
                own.shares = self.shares_for(own.committee_size());
                charter.check_same(&own)?;
                EntryAction::Join(claim)
            }
            _ => {
                own.shares = self.shares_for(own.committee_size());
                EntryAction::Found(Box::new(own), claim)
            }
        };
        signer.next_entry(register, action)
    }
}

/// A custom policy must not pass for the built-in one whose name it has taken.
fn policy_name(scenario: &Scenario) -> String {
    let name = scenario.policy.name();
    if scenario.policy.as_builtin().is_none() && name.parse::<BuiltinPolicy>().is_ok() {
        return format!("custom {name}");
    }
    name.into()
}

/// A host that is no part keeps its tenants to itself, so its digest leaves them out.
fn script_digest(scenario: &Scenario, registry: &Registry, split: Split) -> Digest {
    let shared = if split.parts > 0 { &scenario.plans[..] } else { &[] };
    let tenants =
        scenario.tenants().zip(shared).map(|(name, plan)| (name, &plan.bundle, plan.terms));
    digest((scenario.seed, registry.commands(), registry.now()), tenants)
}

/// The rows of these nodes, or with `None` of all, and of the links that start at them.
fn hosted_rows(
    scenario: &Scenario,
    nodes: Option<&[String]>,
) -> Result<Vec<Range<u32>>, ScenarioError> {
    let catalog = &*scenario.catalog;
    let mut is_hosted = vec![nodes.is_none(); catalog.nodes.len()];
    for name in nodes.unwrap_or_default() {
        is_hosted[catalog.nodes.resolve(name)?] = true;
    }
    let mut ranges = Vec::<Range<u32>>::new();
    for row in catalog.rows() {
        let node = catalog.link_in_row(row).map_or(row, |link| catalog.link(link).ends[0]);
        if !is_hosted[node.index()] {
            continue;
        }
        match ranges.last_mut() {
            Some(last) if last.end == row.0 => last.end += 1,
            _ => ranges.push(row.0..row.0 + 1),
        }
    }
    Ok(ranges)
}

fn check_role(scenario: &Scenario, role: &HostRole) -> Result<(), ScenarioError> {
    match *role {
        HostRole::Part(part, parts) if part < 1 || part > parts || parts > MAX_PARTS as usize => {
            Err(input_error(format!(
                "there is no part {part}/{parts}: parts count from 1, and there are at most {MAX_PARTS}"
            )))
        }
        HostRole::Own(_) if !scenario.timeline.is_empty() => {
            Err(unsupported("a timeline is played only in a file that is served in parts"))
        }
        HostRole::Own(_) if scenario.is_timed() => Err(unsupported(NO_TIME)),
        _ => Ok(()),
    }
}

fn check_settings(scenario: &Scenario, settings: &Settings) -> Result<(), ScenarioError> {
    let has_timeline_faults =
        scenario.timeline.iter().any(|change| change.kind.is_fault() || change.kind.ends_fault());
    let injects_faults =
        settings.faults != Faults::default() || !settings.crashes.is_empty() || has_timeline_faults;
    let why = if settings.pace != Pace::Lockstep {
        "hosts have only the pace lockstep"
    } else if settings.runtime != Runtime::Actors {
        "hosts have only the runtime actors"
    } else if settings.wire {
        "hosts need no wire: all that passes between them is encoded and signed"
    } else if injects_faults {
        "crashes and network faults cannot be injected across hosts; stop a process instead"
    } else if settings.lease.is_some_and(|lease| lease < SHORTEST_LEASE) {
        return Err(input_error("across hosts, lease must be at least 0.1 s"));
    } else {
        return Ok(());
    };
    Err(unsupported(why))
}
