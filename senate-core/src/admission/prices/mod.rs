//! Standing prices, which are learnt from past bids alone.
//!
//! The clerk remembers the bids of all who would be present if every one had been seated. Where some
//! of them were turned away, the nodes that they wanted form a *market*, with one price for each
//! resource.

mod bid;
mod level;
mod markets;
mod standing;
mod trend;

pub(super) use bid::BidFate;
pub(super) use standing::StandingPrices;
