//! Builds what a host starts with, once the register has taken its entry.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    applicant::Applicant,
    gateway::{Gateway, GatewayConfig},
    mail::Mailer,
    register::{Charter, Register, Signer},
    session::ClerkClient,
};
use crate::{
    driver::{Settings, Setup},
    graph::{Adjacency, OverlayFacts, grouped_tree},
    heuristic::Plan,
    model::{Catalog, Epoch, ScenarioError, TenantId},
    outcome::Journal,
    protocol::message::{Address, Brief},
    scenario::{Change, Registry, Scenario},
};

pub struct JoinedHost {
    /// It has the plans of this host's founders alone.
    pub setup: Setup,
    pub journal: Journal,
    pub registry: Registry,
    pub gateway: Gateway,
    /// For each of the scenario's rows, whether it is this host's.
    pub rows: Vec<bool>,
    /// The real time from one tick to the next.
    pub tick: Duration,
}

impl JoinedHost {
    pub fn new(
        applicant: Applicant,
        register: Register,
        signer: &Signer,
        cores: usize,
    ) -> Result<Self, ScenarioError> {
        let (Some(charter), Some(own)) =
            (register.charter.clone(), register.find(&signer.name).cloned())
        else {
            return Err(ScenarioError::new("the register does not have this host"));
        };
        let Setup { mut scenario, settings, .. } = applicant.setup;
        let mut own_tenants = None;
        if own.part.is_none() {
            // Tenant ids are given out at joining, so these tenants arrive as if through the handle.
            if !scenario.plans.is_empty() {
                own_tenants = Some(Change::submit_all(scenario.tenants().zip(scenario.requests())));
            }
            scenario = infrastructure_alone(scenario, &charter);
        }
        // The clerk's tree follows the hosts, so the scenario's overlay plays no part.
        scenario.overlay = Arc::new(Adjacency::from_links(scenario.plans.len(), &[]));
        scenario.overlay_facts =
            Arc::new(OverlayFacts { name: "hosts".into(), ..Default::default() });

        let mut setup = Setup::new(&scenario, &chartered(settings, &charter), || cores)?;
        let founders = own.part.map_or(0..0, |part| charter.split.founders_of(part));
        setup.own = founders.start as usize..founders.end as usize;
        setup.procedure = charter.procedure;
        setup.is_hosted = true;

        let is_own = |row| register.host_of(Address::Node(row)) == Some(own.id);
        let rows = scenario.catalog.rows().map(is_own).collect();
        let mut registry = Registry::new(&scenario);
        let mailer =
            Mailer::new(own.clone(), signer.keys.clone(), register, scenario.catalog.clone());
        let mut gateway = start_gateway(&setup, &mut registry, &charter, mailer)?;
        registry.join(charter.split, own.part, own.ids);
        if let Some(change) = own_tenants {
            gateway.apply(registry.accept(&change, true)?);
        }

        let journal = setup.journal();
        let tick = charter.lease / setup.timing.lease as u32;
        setup.scenario = with_own_founders_alone(scenario, setup.own.clone());
        Ok(Self { setup, journal, registry, gateway, rows, tick })
    }
}

/// It also takes `registry` to the end of the scenario's timeline.
fn start_gateway(
    setup: &Setup,
    registry: &mut Registry,
    charter: &Charter,
    mailer: Mailer,
) -> Result<Gateway, ScenarioError> {
    let scenario = &setup.scenario;
    let mut timeline = Vec::new();
    for change in scenario.timeline.iter() {
        timeline.push(registry.accept(change, true)?);
    }
    let brief = Brief {
        epoch: Epoch::default(),
        commands: charter.commands,
        now: charter.now,
        catalog: registry.catalog.clone(),
        up: registry.rows_that_are_up(),
        wanted: Vec::new(),
        present: Vec::new(),
    };
    let config = GatewayConfig {
        brief,
        procedure: setup.procedure,
        timing: setup.timing,
        founders: scenario.tenants.clone(),
    };
    let mut client = ClerkClient::new(scenario.catalog.clone());
    for id in setup.own.clone() {
        client.add_tenant(TenantId::new(id), scenario.plans[id].terms);
    }
    let mut founders = mailer.register.rows_of(mailer.own.id);
    founders.extend(setup.own_founders().ids().map(Address::Tenant));
    let mut gateway = Gateway::new(config, mailer, client);
    gateway.start(founders, timeline, &|| setup.clerk());
    Ok(gateway)
}

/// Without its tenants, and with the pools that all hosts of the senate have.
fn infrastructure_alone(scenario: Scenario, charter: &Charter) -> Scenario {
    let mut scenario = scenario.without_tenants();
    let mut catalog = Catalog::clone(&scenario.catalog);
    catalog.telling_labels = charter.telling_labels.clone();
    catalog.pools = Default::default();
    scenario.catalog = Arc::new(catalog);
    scenario
}

/// The host's settings, with what the charter has laid down.
fn chartered(settings: Settings, charter: &Charter) -> Settings {
    let procedure = charter.procedure;
    let mut settings =
        settings.lease(charter.lease).admission(procedure.admission).preempt(procedure.preempt);
    // The method of that name would drop a custom rule.
    settings.election = procedure.method.election;
    settings
}

/// Without the plans of other hosts' founders, and with the tree that the clerk will give its own.
fn with_own_founders_alone(scenario: Scenario, own: Range<usize>) -> Scenario {
    let mut plans = vec![Arc::<Plan>::default(); scenario.plans.len()];
    plans[own.clone()].clone_from_slice(&scenario.plans[own.clone()]);
    let tree = Adjacency::from_links(own.len(), &grouped_tree(own.map(|_| ())));
    Scenario { plans: Arc::new(plans), overlay: Arc::new(tree), ..scenario.without_timeline() }
}
