//! Builds what a host starts with, once the register has taken its entry.

use std::{sync::Arc, time::Duration};

use super::{
    applicant::Applicant,
    gateway::{Gateway, GatewayConfig},
    mail::Mailer,
    register::{Charter, Register, Signer},
    session::ClerkClient,
    sharing::expected_trees,
};
use crate::{
    driver::{Settings, Setup},
    graph::{Adjacency, OverlayFacts},
    model::{Catalog, Epoch, Founders, Millis, Names, PackedNames, ScenarioError, TenantId},
    outcome::Journal,
    protocol::message::{Address, Brief, Counts, Note},
    scenario::{Change, Registry, Scenario},
};

pub struct JoinedHost {
    /// Its scenario has this host's founders alone.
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
        mut applicant: Applicant,
        mut register: Register,
        signer: &Signer,
        cores: usize,
    ) -> Result<Self, ScenarioError> {
        let (Some(charter), Some(own)) =
            (register.charter.clone(), register.find(&signer.name).cloned())
        else {
            return Err(ScenarioError::new("the register does not have this host"));
        };
        let sharing = applicant.take_sharing();
        if let Some(sharing) = &sharing {
            register.learn_shares(sharing.shares.clone());
        }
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
        let founders = own.part.map_or_else(Vec::new, |part| register.owners.founders_of(part));
        setup.own = Founders::some(founders.clone());
        setup.procedure = charter.procedure;
        setup.is_hosted = true;

        let is_own = |row| register.host_of(Address::Node(row)) == Some(own.id);
        let rows = scenario.catalog.rows().map(is_own).collect();
        let owners = register.owners.clone();
        let names = Arc::new(PackedNames::new(scenario.tenants()));
        let mut registry = Registry::new(&scenario);
        let mailer =
            Mailer::new(own.clone(), signer.keys.clone(), register, scenario.catalog.clone());
        let mut gateway = start_gateway(&setup, &mut registry, &charter, names.clone(), mailer)?;
        registry.join(owners, own.part, names, own.ids);
        if let Some(change) = own_tenants {
            gateway.apply(registry.accept(&change, true)?);
        }

        let is_timed = scenario.is_timed();
        let rosters = sharing.map_or_else(|| vec![founders], |sharing| sharing.into_rosters());
        setup.scenario = with_own_founders_alone(scenario, &setup.own, &rosters);
        let mut journal = setup.journal();
        // Other parts' tenants may be the only ones that use the clock.
        if is_timed && !setup.scenario.is_timed() {
            journal.record(Note::Clock(Millis::ZERO), || (Counts::default(), 0.0));
        }
        let tick = charter.lease / setup.timing.lease as u32;
        Ok(Self { setup, journal, registry, gateway, rows, tick })
    }
}

/// It also takes `registry` to the end of the scenario's timeline.
fn start_gateway(
    setup: &Setup,
    registry: &mut Registry,
    charter: &Charter,
    names: Arc<PackedNames>,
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
        committee_rules: setup.committee_rules(),
        founders: names,
    };
    let mut client = ClerkClient::new(scenario.catalog.clone());
    for id in setup.own.ids() {
        client.add_tenant(id, scenario.plans[id.index()].terms);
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
    settings.committee(charter.committee_size())
}

/// With only these founders, by their positions, and with the trees that the clerk will give them.
fn with_own_founders_alone(
    scenario: Scenario,
    own: &Founders,
    rosters: &[Vec<TenantId>],
) -> Scenario {
    let mut names = Names::new("orchestrator");
    let mut plans = Vec::with_capacity(own.ids().len());
    for id in own.ids() {
        names.push_hidden(scenario.tenants.name(id.index()));
        plans.push(scenario.plans[id.index()].clone());
    }
    Scenario {
        tenants: Arc::new(names),
        plans: Arc::new(plans),
        overlay: Arc::new(expected_trees(rosters, own)),
        ..scenario.without_tenants()
    }
}
