//! Turns a user's change into what a runtime must do.

use std::sync::Arc;

use super::{Founding, Rewiring, Runtime, founding::NO_FAULTS_ON_DIRECT};
use crate::{
    Change, EventKind, ScenarioError,
    model::TenantId,
    protocol::{
        Command, CommandKind, Happening, Node, Note, Orchestrator, Revision, RevisionKind, Standing,
    },
    scenario::{Registry, Resolved},
};

/// A step for a runtime to take, in order and without fail.
pub enum Action {
    Note(Box<Note>),
    Spawn(Box<Orchestrator>),
    SpawnNode(Box<Node>),
    Revise(TenantId, Revision),
    /// See `Orchestrator::set_fuse`. Timers run from here on, as they do after `Rewiring::Cut`.
    Fuse(TenantId, Option<u64>),
    /// The network changes, if it does, as the clerk gets the command.
    Command(Command, Option<Rewiring>),
}

pub struct Desk {
    founding: Arc<Founding>,
    registry: Registry,
    commands: u64,
}

impl Desk {
    pub fn new(founding: Arc<Founding>) -> Self {
        Self { registry: Registry::new(&founding.scenario), founding, commands: 0 }
    }

    /// How many commands the clerk has been sent.
    pub fn commands(&self) -> u64 {
        self.commands
    }

    /// With `keep`, outcomes still list a tenant submitted now once it is released.
    pub fn accept(&mut self, change: &Change, keep: bool) -> Result<Vec<Action>, ScenarioError> {
        if change.0.is_fault() && self.founding.settings.runtime == Runtime::Direct {
            return Err(ScenarioError::new(NO_FAULTS_ON_DIRECT));
        }
        let resolved = self.registry.apply(change)?;
        let catalog = &self.registry.catalog;
        let revise = |id, kind| (vec![Action::Revise(id, Revision(kind))], CommandKind::Revise(id));
        let rewiring = match &resolved {
            Resolved::Partition(ids) => Some(Rewiring::Cut(ids.clone())),
            Resolved::Heal => Some(Rewiring::Heal),
            _ => None,
        };
        let (mut actions, command) = match resolved {
            Resolved::Submit(newcomers) => {
                let ids = newcomers.iter().map(|(id, ..)| *id).collect();
                let spawn = |(id, name, plan): (_, Arc<str>, _)| {
                    let plan = Arc::new(plan);
                    let orchestrator = self.founding.newcomer(
                        id,
                        name.clone(),
                        Arc::clone(&plan),
                        catalog.clone(),
                    );
                    let enrolled =
                        Note::Enrolled { id, name, standing: Standing::unseated(plan), keep };
                    [Action::Note(Box::new(enrolled)), Action::Spawn(Box::new(orchestrator))]
                };
                (newcomers.into_iter().flat_map(spawn).collect(), CommandKind::Admit(ids))
            }
            Resolved::Release(id) => (Vec::new(), CommandKind::Release(id)),
            Resolved::Reembed { id, plan, keep_heuristic } => {
                revise(id, RevisionKind::Replan { plan, keep_heuristic })
            }
            Resolved::Measure(id, measurement) => revise(id, RevisionKind::Measure(measurement)),
            Resolved::AddNode { node, is_new } => {
                let spawn = is_new.then(|| {
                    Action::SpawnNode(Box::new(self.founding.new_node(node, catalog.clone())))
                });
                (Vec::from_iter(spawn), CommandKind::AddNode(node, catalog.clone()))
            }
            Resolved::DrainNode(node) => (Vec::new(), CommandKind::DrainNode(node)),
            Resolved::FailNode(node) => (Vec::new(), CommandKind::FailNode(node)),
            // The check makes the next settled state wait for the fault's consequences.
            Resolved::Crash(id) => {
                let event = Note::Event(Happening::of(id, EventKind::Crashed));
                (
                    vec![Action::Fuse(id, Some(0)), Action::Note(Box::new(event))],
                    CommandKind::Check(vec![id]),
                )
            }
            Resolved::Restart(id) => (vec![Action::Fuse(id, None)], CommandKind::Check(vec![id])),
            Resolved::Partition(ids) => (Vec::new(), CommandKind::Check(ids)),
            Resolved::Heal => (Vec::new(), CommandKind::CheckDropped),
        };
        self.commands += 1;
        actions.push(Action::Command(Command(command), rewiring));
        Ok(actions)
    }
}
