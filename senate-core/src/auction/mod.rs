//! How a batch of tenants shares out the room: polls find prices, and the repacking improves the roll.

mod joined_prices;
mod market;
mod relief;
pub(crate) mod repack;
#[cfg(test)]
mod test_catalog;

pub(crate) use joined_prices::{JoinedPrices, PriceJoin, Quote};
pub(crate) use market::{Ask, Market, Shift};
pub(crate) use relief::relief;
