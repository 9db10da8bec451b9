//! Parts of a sitting on their own, for the benchmarks and the fuzzer.

use std::sync::Arc;

use crate::{
    bidding::Embedder,
    driver::{Packet, Runtime, Settings, Setup, Sim},
    election::{Ballot, Roll},
    heuristic::{Conditions, Prices},
    model::{ScenarioError, TenantId},
    protocol::{
        message::{Address, Codec, Message},
        sitting::Sitting,
    },
    scenario::Scenario,
};

/// A scenario's first round of ballots, with no polls.
pub struct Workbench {
    sitting: Arc<Sitting>,
    ballots: Vec<Ballot>,
    embedders: Vec<Embedder>,
    /// The message that brings those ballots down the tree.
    result: Message,
    codec: Codec,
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
        let setup = Setup::new(scenario, &settings.polls(0).runtime(Runtime::Sim), || 1)?;
        let mut sim = Sim::new(&setup, setup.journal());
        let mut opened = None;
        while let Some((to, packet)) = sim.next_packet() {
            match (&packet, &opened) {
                (Packet::Plain(_, Message::Open(opening)), None) => {
                    opened = Some(std::sync::Arc::clone(&opening.sitting))
                }
                (Packet::Plain(_, down @ Message::Down { result, .. }), Some(sitting)) => {
                    let embedders = (0..scenario.tenants.len())
                        .map(|id| scenario.embedder(TenantId::new(id)))
                        .collect();
                    let ballots = result.returns.lists().ballots.to_vec();
                    return Ok(Self {
                        sitting: sitting.clone(),
                        ballots,
                        embedders,
                        result: down.clone(),
                        codec: Codec::new(b"benchmark"),
                    });
                }
                _ => {}
            }
            sim.deliver(to, packet);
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

    /// Puts the ballots in a frame.
    pub fn seal(&self) -> Vec<u8> {
        self.codec.seal(Address::Clerk, Address::Clerk, &self.result).bytes
    }

    /// Decodes such a frame, and says whether it could.
    pub fn open(&self, frame: Vec<u8>) -> bool {
        self.codec.open(Address::Clerk, frame.into()).is_ok()
    }

    /// Panics if the bytes get past the tag, or if as a payload they decode to a message that does
    /// not survive the wire.
    pub fn fuzz_frame(bytes: &[u8]) {
        let codec = Codec::new(b"fuzz");
        let clerk = Address::Clerk;
        assert!(codec.open(clerk, bytes.to_vec().into()).is_err());
        if let Ok((_, message)) = codec.open(clerk, codec.seal_bytes(clerk, clerk, bytes)) {
            assert!(codec.open(clerk, codec.seal(clerk, clerk, &message)).is_ok());
        }
    }

    /// Calls every tenant's heuristic once, and returns how many found an embedding.
    pub fn embed(&mut self) -> usize {
        let prices = Prices::default();
        let conditions = Conditions::new(self.sitting.room(), &prices);
        self.embedders.iter_mut().filter_map(|embedder| embedder.embed(&conditions)).count()
    }
}
