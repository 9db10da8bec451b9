//! An orchestrator's own part in a sitting: what it answers to polls, when it votes, and with what room
//! (Algorithm 2).

mod polled_demand;
mod rounds;
mod votes;

pub(super) use votes::Orchestration;
