//! The polls on their own, against buyers who each want one cpu of the first node.

use super::{
    answers::{Ask, Shift},
    polls::Market,
};
use crate::auction::test_catalog::catalog_of;

const CPUS: u64 = 20;
const POLLS: u32 = 24;

struct Polled {
    market: Market,
    polls: u32,
    /// The price of a cpu on the first node, after each poll.
    prices: Vec<f64>,
    rents: Vec<f64>,
}

fn price(market: &Market, factor: f64) -> f64 {
    1000.0 * market.quote(factor).next().unwrap()
}

fn poll(values: &[f64], floor: Option<f64>) -> Polled {
    poll_at_most(POLLS, values, floor)
}

fn poll_at_most(polls: u32, values: &[f64], floor: Option<f64>) -> Polled {
    let catalog = catalog_of(&[CPUS, CPUS]);
    let mut market = Market::new(polls, &catalog, &catalog.capacities);
    if let Some(floor) = floor {
        market.set_floor([floor / 1000.0].into_iter().chain(std::iter::repeat(0.0)));
    }
    let mut prices = Vec::new();
    let mut buyers_before = 0;
    for poll in 0.. {
        let buyers: Vec<_> = values.iter().filter(|&&value| value > price(&market, 1.0)).collect();
        let more = buyers.len() as i64 - buyers_before;
        buyers_before = buyers.len() as i64;
        let shift = Shift { cell: 0, share: more * (Shift::WHOLE / CPUS as f64) as i64 };
        let mut asks = Vec::new();
        if !market.has_level(0) {
            asks.extend(buyers.iter().map(|&value| Ask::new(0, value * CPUS as f64)));
        }
        let utility = buyers.into_iter().sum();
        let goes_on = market.adjust(poll, &[shift], &asks, utility, &catalog);
        prices.push(price(&market, 1.0));
        if !goes_on {
            break;
        }
    }
    Polled { polls: prices.len() as u32, prices, rents: market.rents(&catalog), market }
}

fn values_up_to(most: u32) -> Vec<f64> {
    (1..=most).map(f64::from).collect()
}

#[test]
fn a_first_poll_that_fits_is_the_only_one_and_sets_no_price() {
    let Polled { market, polls, .. } = poll(&values_up_to(20), None);
    assert_eq!((polls, market.scale()), (1, 0.0));
    assert!(market.quote(1.0).all(|price| price == 0.0));
}

#[test]
fn the_price_settles_where_demand_meets_capacity() {
    // Twenty of the sixty would pay more than 40.
    let Polled { market, polls, .. } = poll(&values_up_to(60), None);
    assert!((4..=POLLS).contains(&polls), "{polls}");
    assert!((38.0..43.0).contains(&price(&market, 1.0)), "{}", price(&market, 1.0));
    assert!(market.quote(1.0).skip(1).all(|price| price == 0.0), "nobody wants the other node");
}

#[test]
fn the_polls_end_when_prices_stand_or_are_used_up() {
    let values = values_up_to(60);
    let standing = poll_at_most(1000, &values, None);
    assert!(standing.polls < 50, "{}", standing.polls);
    assert!((38.0..43.0).contains(&price(&standing.market, 1.0)), "{:?}", standing.prices);
    assert_eq!(poll_at_most(100, &values, None).prices, standing.prices);
    assert_eq!(poll_at_most(3, &values, None).polls, 3);
}

#[test]
fn a_rich_buyer_does_not_make_moving_prices_look_steady() {
    let mut values = values_up_to(60);
    let plain = poll(&values, None).polls;
    values[59] = 1e12;
    assert!(poll(&values, None).polls + 2 >= plain);
}

#[test]
fn one_very_rich_buyer_hardly_moves_the_price() {
    let mut values = values_up_to(60);
    values[59] = 1e12;
    let price = price(&poll(&values, None).market, 1.0);
    assert!((38.0..43.0).contains(&price), "{price}");
}

#[test]
fn no_price_falls_below_its_floor_and_a_factor_scales_only_the_rest() {
    let Polled { market, prices, rents, .. } = poll(&values_up_to(60), Some(31.25));
    assert!(prices.iter().all(|&price| price >= 31.25), "{prices:?}");
    let whole = price(&market, 1.0);
    assert!((38.0..43.0).contains(&whole), "{whole}");
    assert_eq!(price(&market, 0.0), 31.25);
    assert!((price(&market, 0.5) - (31.25 + whole) / 2.0).abs() < 1e-9);
    assert!((rents[0] - whole * CPUS as f64).abs() < 1e-9, "the rents include the floor");
}

#[test]
fn a_floor_that_clears_the_market_needs_no_more_polls() {
    let Polled { market, polls, .. } = poll(&values_up_to(60), Some(62.5));
    assert_eq!((polls, market.scale(), price(&market, 1.0)), (1, 0.0, 62.5));
}
