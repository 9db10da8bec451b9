//! Writes two heuristics, checks them with the test kit, and rates them against the built-in one.
//!
//! `cargo run --release --example custom_heuristic`

use senate_actors::{Comparison, Embedding, Family, Heuristic, Request, Settings, testkit};

/// Takes the best bargain for each service, and lets the senate move it to equal ones.
struct Bargain;

impl Heuristic for Bargain {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().by(|place| place.value() - place.price())
    }

    fn is_flexible(&self) -> bool {
        true
    }

    /// With this, runs can still prove how near the optimum they are.
    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}

/// Takes the emptiest of a few nodes, whatever it is worth or costs.
fn roomiest(request: &mut Request<'_>) -> Option<Embedding> {
    request.search().sample(4).by(|place| place.free_share())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = Family::Metro.generate(200, 1)?;
    testkit::check_heuristic(|| Box::new(Bargain), 0..50)?;
    testkit::check_heuristic_on(|| Box::new(roomiest), &scenario, &Settings::new())?;

    let compared = Comparison::new(&scenario)
        .heuristic("bargain", || Box::new(Bargain))
        .heuristic("roomiest", || Box::new(roomiest))
        .run()?;
    println!("{:<10} {:>8} {:>10} {:>10}", "of best", "firm", "as it is", "own seats");
    for rating in compared.ratings {
        let [firm, as_it_is, own] =
            [rating.firm, rating.as_it_is, rating.own_seats].map(|share| share.unwrap_or(0.0));
        println!("{:<10} {firm:>8.3} {as_it_is:>10.3} {own:>10.3}", rating.heuristic);
    }
    Ok(())
}
