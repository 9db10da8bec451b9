//! A process that wants to be a host, and the entries that it writes in the register.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    Keys, Licence, Register,
    charter::{Charter, Infrastructure},
    entry::{Claim, Deed, Entry},
    register::MAX_PARTS,
};
use crate::{
    driver::{Faults, Runtime, Settings, Setup},
    model::{NodeId, ScenarioError, digest},
    protocol::{
        message::Split,
        sitting::{Pace, Procedure},
    },
    scenario::{NO_TIME, Registry, Scenario},
};

const DEFAULT_LEASE: Duration = Duration::from_secs(15);
const SHORTEST_LEASE: Duration = Duration::from_millis(100);
/// The ids that a host starts with, beyond those of its own scenario.
const SPARE_IDS: u32 = 1024;

#[derive(Clone, Debug)]
pub enum Role {
    /// Which share of the scenario, counting from 1, and of how many.
    Part(usize, usize),
    /// The scenario's tenants, and these nodes or, with `None`, all.
    Own(Option<Vec<String>>),
}

/// Who writes an entry.
#[derive(Clone)]
pub struct Signer {
    pub name: String,
    pub nonce: u64,
    pub keys: Arc<dyn Keys>,
    pub licence: Option<Licence>,
}

pub struct Applicant {
    pub(super) setup: Setup,
    /// What it would write as the first host.
    charter: Charter,
    claim: Claim,
    /// The method of one that has set none, and so takes the senate's.
    default_procedure: Procedure,
}

impl Applicant {
    pub fn new(
        scenario: &Scenario,
        settings: &Settings,
        role: &Role,
        publishes: bool,
    ) -> Result<Self, ScenarioError> {
        let setup = Setup::new(scenario, settings, || 1)?;
        check(scenario, settings, role).map_err(ScenarioError::new)?;
        let mut registry = Registry::new(scenario);
        scenario.timeline.iter().try_for_each(|change| registry.accept(change, true).map(drop))?;
        let founders = scenario.tenants.len() as u32;
        let (split, claim) = match role {
            &Role::Part(part, parts) => (
                Split { parts: parts as u32, founders, tenants: registry.next_id },
                Claim { part: Some(part as u32 - 1), rows: Vec::new(), ids: SPARE_IDS, publishes },
            ),
            Role::Own(nodes) => {
                let rows = rows_of(scenario, nodes.as_deref())?;
                (Split::default(), Claim { part: None, rows, ids: founders + SPARE_IDS, publishes })
            }
        };
        let tenants = scenario.tenants().zip(scenario.plans.iter());
        let charter = Charter {
            infrastructure: Infrastructure::new(&registry.catalog, &registry.rows_that_are_up()),
            telling_labels: scenario.catalog.telling_labels.clone(),
            policy: scenario.policy.name().into(),
            procedure: setup.procedure,
            lease: settings.lease.unwrap_or(DEFAULT_LEASE),
            split,
            script: digest(
                (scenario.seed, registry.commands(), registry.now()),
                tenants
                    .filter(|_| split.parts > 0)
                    .map(|(name, plan)| (name, &plan.bundle, plan.terms)),
            ),
            commands: registry.commands(),
            now: registry.now,
        };
        let default_procedure = Setup::new(scenario, &Settings::new(), || 1)?.procedure;
        Ok(Self { setup, charter, claim, default_procedure })
    }

    /// The entry with which it founds the senate, or else joins the one that is running.
    pub fn entry(
        &self,
        register: &Register,
        founds: bool,
        signer: &Signer,
    ) -> Result<Vec<u8>, String> {
        let Some(charter) = register.charter.as_ref().filter(|_| !founds) else {
            return signer
                .write(register, Deed::Found(Box::new(self.charter.clone()), self.claim.clone()));
        };
        let mut own = Charter {
            lease: self.setup.settings.lease.unwrap_or(charter.lease),
            ..self.charter.clone()
        };
        if own.procedure == self.default_procedure {
            own.procedure = charter.procedure;
        }
        charter
            .difference(&own)
            .map_or_else(|| signer.write(register, Deed::Join(self.claim.clone())), Err)
    }
}

impl Signer {
    pub fn ask_for_ids(&self, register: &Register, count: u32) -> Result<Vec<u8>, String> {
        self.write(register, Deed::Ids(count))
    }

    pub fn leave(&self, register: &Register) -> Result<Vec<u8>, String> {
        self.write(register, Deed::Leave)
    }

    /// The next entry, unless the register would count it void.
    fn write(&self, register: &Register, deed: Deed) -> Result<Vec<u8>, String> {
        let number = register.entries + 1;
        let entry = Entry {
            number,
            generation: if matches!(deed, Deed::Found(..)) { number } else { register.generation },
            host: self.name.clone(),
            nonce: self.nonce,
            key: self.keys.public(),
            licence: self.licence.clone(),
            deed,
        };
        let bytes = entry.write(&*self.keys);
        register.clone().apply(entry).map(|()| bytes)
    }
}

/// Those of the nodes, and of the links that start at them.
fn rows_of(
    scenario: &Scenario,
    nodes: Option<&[String]>,
) -> Result<Vec<Range<u32>>, ScenarioError> {
    let catalog = &*scenario.catalog;
    let mut is_hosted = vec![nodes.is_none(); catalog.nodes.len()];
    for name in nodes.into_iter().flatten() {
        is_hosted[catalog.nodes.resolve(name).map_err(ScenarioError::new)?] = true;
    }
    let node_of = |row| catalog.link_in_row(row).map_or(row, |link| catalog.link(link).ends[0]);
    let mut ranges = Vec::<Range<u32>>::new();
    for NodeId(row) in catalog.rows().filter(|&row| is_hosted[node_of(row).index()]) {
        match ranges.last_mut().filter(|last| last.end == row) {
            Some(last) => last.end += 1,
            None => ranges.push(row..row + 1),
        }
    }
    Ok(ranges)
}

fn check(scenario: &Scenario, settings: &Settings, role: &Role) -> Result<(), String> {
    if let &Role::Part(part, parts) = role
        && !(1 <= part && part <= parts && parts <= MAX_PARTS as usize)
    {
        return Err(format!(
            "there is no part {part}/{parts}: parts count from 1, and there are at most {MAX_PARTS}"
        ));
    }
    let is_part = matches!(role, Role::Part(..));
    let injects_faults = settings.faults != Faults::default()
        || !settings.crashes.is_empty()
        || scenario
            .timeline
            .iter()
            .any(|change| change.kind.is_fault() || change.kind.ends_fault());
    let rules = [
        (settings.pace != Pace::Lockstep, "hosts have only the pace lockstep"),
        (settings.runtime != Runtime::Actors, "hosts have only the runtime actors"),
        (settings.wire, "hosts need no wire: all that passes between them is encoded and signed"),
        (
            injects_faults,
            "crashes and network faults cannot be injected across hosts; stop a process instead",
        ),
        (
            settings.lease.is_some_and(|lease| lease < SHORTEST_LEASE),
            "across hosts, lease must be at least 0.1 s",
        ),
        (
            !is_part && !scenario.timeline.is_empty(),
            "a timeline is played only in a file that is served in parts",
        ),
        (!is_part && scenario.is_timed(), NO_TIME),
    ];
    rules.into_iter().find(|(broken, _)| *broken).map_or(Ok(()), |(_, why)| Err(why.into()))
}
