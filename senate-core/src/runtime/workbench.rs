//! Parts of a sitting on their own, for the benchmarks.

use std::sync::Arc;

use super::{Founding, Parcel, Runtime, Settings, Sim};
use crate::{
    Scenario, ScenarioError,
    election::{Ballot, Roll},
    embed::{Embedder, Outlook, Prices},
    model::TenantId,
    protocol::{Message, Sitting},
};

/// A scenario's first round of ballots, with no polls.
pub struct Workbench {
    sitting: Arc<Sitting>,
    ballots: Vec<Ballot>,
    embedders: Vec<Embedder>,
    /// The message that brings those ballots down the tree.
    pub bulletin: Message,
}

/// A roll that is ready for its election.
pub struct Merged(Roll);

impl Merged {
    /// Elects, and returns the number of recounts.
    pub fn elect(&mut self) -> u32 {
        self.0.elect()
    }
}

impl Workbench {
    /// The scenario needs at least two tenants.
    pub fn new(scenario: &Scenario, settings: Settings) -> Result<Self, ScenarioError> {
        let founding = Founding::new(scenario, &settings.polls(0).runtime(Runtime::Sim), || 1)?;
        let (mut sim, mut opened) = (Sim::new(&founding, founding.journal()), None);
        while let Some((to, parcel)) = sim.next_parcel() {
            match (&parcel, &opened) {
                (Parcel::Plain(_, Message::Open(opening)), None) => {
                    opened = Some(opening.sitting.clone())
                }
                (Parcel::Plain(_, down @ Message::Down { bulletin, .. }), Some(sitting)) => {
                    let embedders = (0..scenario.tenants.len())
                        .map(|id| scenario.embedder(TenantId::new(id)))
                        .collect();
                    let ballots = bulletin.returns.papers().ballots.to_vec();
                    return Ok(Self {
                        sitting: sitting.clone(),
                        ballots,
                        embedders,
                        bulletin: down.clone(),
                    });
                }
                _ => {}
            }
            sim.deliver(to, parcel);
        }
        Err(ScenarioError::new("no ballots came down the tree"))
    }

    /// Merges every ballot into an empty roll.
    pub fn merge(&self) -> Merged {
        let mut roll = self.sitting.empty_roll();
        for ballot in &self.ballots {
            roll.merge(ballot);
        }
        Merged(roll)
    }

    /// Calls every tenant's heuristic once, and returns how many found an embedding.
    pub fn embed(&mut self) -> usize {
        let prices = Prices::default();
        let outlook = Outlook::new(self.sitting.room(), &prices);
        self.embedders.iter_mut().filter_map(|embedder| embedder.embed(&outlook)).count()
    }
}
