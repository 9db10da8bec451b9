//! Writes a heuristic, checks it with the test kit, and rates it against the built-in one.
//!
//! `cargo run --release --example custom_heuristic`

use senate_actors::{Comparison, Embedding, Family, Heuristic, Placement, Request, testkit};

/// Takes the best bargain for each service in turn, and never goes back on a choice.
struct Bargain;

impl Heuristic for Bargain {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let gain = |&(placement, value): &(Placement, f64)| {
            value - request.price(placement.function, placement.node)
        };
        let mut draft = request.draft();
        while !draft.is_complete() {
            let (placement, _) = draft.options().max_by(|a, b| gain(a).total_cmp(&gain(b)))?;
            draft.place(placement)?;
        }
        draft.finish()
    }

    /// With this, runs can still prove how near the optimum they are.
    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        request.ceiling()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    testkit::check_heuristic(|| Box::new(Bargain), 0..200)?;
    let scenario = Family::Metro.generate(200, 1)?;
    let compared = Comparison::new(&scenario).heuristic("bargain", || Box::new(Bargain)).run()?;
    for row in compared.rows {
        let percent = 100.0 * row.share.unwrap_or(0.0);
        println!("{:<12} {:>8} {percent:>6.1}%", row.method, row.utility);
    }
    Ok(())
}
