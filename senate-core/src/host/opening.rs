//! What a host starts with, once the register has it.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{
    Applicant, Effects, Gateway, Holder, Register, Signer, desk::Desk, liaison::Liaison, post::Post,
};
use crate::{
    driver::{Settings, Setup},
    graph::{Adjacency, OverlayFacts, grouped_tree},
    heuristic::Plan,
    model::{Catalog, Epoch, ScenarioError, TenantId},
    outcome::Journal,
    protocol::message::{Address, Brief, Control, Counts},
    scenario::{Change, Registry, Scenario},
};

pub struct Opened {
    /// It has the plans of this host's founders alone.
    pub setup: Setup,
    pub journal: Journal,
    pub registry: Registry,
    pub gateway: Gateway,
    /// For each of the scenario's rows, whether it is this host's.
    pub rows: Vec<bool>,
    pub tick: Duration,
}

impl Applicant {
    pub fn open(
        self,
        register: Register,
        signer: &Signer,
        cores: usize,
    ) -> Result<Opened, ScenarioError> {
        let (Some(charter), Some(card)) =
            (register.charter.clone(), register.find(&signer.name).cloned())
        else {
            return Err(ScenarioError::new("the register does not have this host"));
        };
        let Setup { mut scenario, settings, .. } = self.setup;
        // Ids are given out at joining, so a host's own tenants arrive as if through its handle.
        let mut own_tenants = None;
        if card.part.is_none() {
            own_tenants = Some(Change::submit_all(scenario.tenants().zip(scenario.requests())))
                .filter(|_| !scenario.plans.is_empty());
            scenario = scenario.without_tenants();
            let (telling_labels, pools) = (charter.telling_labels.clone(), Default::default());
            scenario.catalog =
                Arc::new(Catalog { telling_labels, pools, ..Catalog::clone(&scenario.catalog) });
        }
        let own = card.part.map_or(0..0, |part| charter.split.founders_of(part));
        let terms = own.clone().map(|id| (TenantId(id), scenario.plans[id as usize].terms));
        let liaison = Liaison::new(scenario.catalog.clone(), terms);
        (scenario.overlay, scenario.overlay_facts) = (
            Adjacency::from_links(scenario.plans.len(), &[]).into(),
            OverlayFacts { name: "hosts".into(), ..Default::default() }.into(),
        );
        let settings = Settings {
            lease: Some(charter.lease),
            admission: charter.procedure.admission,
            preempt: charter.procedure.preempt,
            election: charter.procedure.method.election,
            ..settings
        };
        let mut setup = Setup::new(&scenario, &settings, || cores)?;
        (setup.procedure, setup.own) = (charter.procedure, own.start as usize..own.end as usize);
        let is_own = |member| register.host_of(member) == Some(card.id);
        let rows: Vec<_> = scenario.catalog.rows().map(|row| is_own(Address::Node(row))).collect();

        let (holder, mut registry) = (Holder::first(&register), Registry::new(&scenario));
        let timeline: Result<Vec<_>, _> =
            scenario.timeline.iter().map(|it| registry.accept(it, true)).collect();
        let (timeline, up) = (timeline?, registry.rows_that_are_up());
        let (catalog, commands, now) = (registry.catalog.clone(), charter.commands, charter.now);
        let mut gateway = Gateway {
            post: Post::new(
                card.clone(),
                register.clone(),
                signer.keys.clone(),
                scenario.catalog.clone(),
            ),
            liaison,
            desk: None,
            holder,
            brief: Brief {
                epoch: Epoch::default(),
                commands,
                now,
                catalog,
                up,
                wanted: Vec::new(),
                present: Vec::new(),
            },
            procedure: setup.procedure,
            timing: setup.timing,
            founders: scenario.tenants.clone(),
            now: 0,
            is_in_touch: true,
            effects: Effects::default(),
            counts: Counts::default(),
        };
        if card.is_restart {
            let members = register
                .rows()
                .chain((0..charter.split.tenants).map(|id| Address::Tenant(TenantId(id))));
            let restart = |to| (Address::User, to, Control::Restart(card.incarnation).into());
            gateway.effects.messages.extend(members.filter(|&member| is_own(member)).map(restart));
        }
        let timeline = timeline.into_iter().filter_map(|it| gateway.take_own_part(it)).collect();
        gateway.desk =
            holder.is(&card).then(|| Desk::first(setup.clerk(), setup.timing, &register, timeline));
        registry.join(charter.split, card.part, card.ids.clone());
        gateway.liaison.open_session(holder.epoch);
        if let Some(change) = own_tenants {
            gateway.apply(registry.accept(&change, true)?);
        }
        let (journal, tick) = (setup.journal(), charter.lease / setup.timing.lease as u32);
        setup.scenario = only(scenario, &setup.own);
        Ok(Opened { setup, journal, registry, gateway, rows, tick })
    }
}

/// Without the plans of other hosts' founders, and with the tree that the clerk will give its own.
fn only(scenario: Scenario, own: &Range<usize>) -> Scenario {
    let blank = Arc::<Plan>::default();
    let plan =
        |(id, plan): (usize, &Arc<Plan>)| if own.contains(&id) { plan } else { &blank }.clone();
    let tree = Adjacency::from_links(own.len(), &grouped_tree(own.clone().map(|_| ())));
    let plans = Arc::new(scenario.plans.iter().enumerate().map(plan).collect());
    Scenario { plans, overlay: Arc::new(tree), ..scenario.without_timeline() }
}
