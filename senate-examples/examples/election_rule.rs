//! Writes an election rule, checks it under faults, and rates it against DORA's.
//!
//! `cargo run --release --example election_rule`

use senate_actors::{Comparison, Contest, ElectionRule, Entrant, Family, Settings, testkit};

/// Ranks entrants by vote over dominant share: the largest part of any one resource that they ask for.
/// DORA divides by the Euclidean length of all those parts instead.
struct DominantShare;

impl ElectionRule for DominantShare {
    fn name(&self) -> &str {
        "dominant-share"
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        let mut scores = Vec::new();
        for entrant in contest.entrants() {
            scores.push(entrant.vote() / dominant_share(entrant, contest));
        }
        // The sort is stable, so equals keep the order that every member sees.
        let mut order: Vec<usize> = (0..scores.len()).collect();
        order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        contest.first_fit(order)
    }
}

/// It is above zero, even for an entrant that asks for nothing.
fn dominant_share(entrant: &Entrant<'_>, contest: &Contest<'_>) -> f64 {
    let mut largest = f64::MIN_POSITIVE;
    for (demand, capacity) in entrant.demand().iter().zip(contest.capacity()) {
        if capacity.to_f64() > 0.0 {
            largest = largest.max(demand.to_f64() / capacity.to_f64());
        }
    }
    largest
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let settings = Settings::paper().election_rule(DominantShare);
    testkit::check_faults(&Family::Paper.generate(12, 1)?, &settings, 0..5)?;

    // The row `dominant-share` differs from `paper` in the rule alone, and the next one from `default`.
    let scenario = Family::Metro.generate(100, 1)?;
    let compared = Comparison::new(&scenario).election_rule(DominantShare).run()?;
    for row in compared.rows {
        let percent = 100.0 * row.share.unwrap_or(0.0);
        println!("{:<24} {:>8} {percent:>6.1}%", row.method, row.utility);
    }
    Ok(())
}

#[test]
fn it_runs() {
    main().unwrap();
}

#[test]
fn it_prefers_the_entrant_whose_largest_share_is_smaller() -> Result<(), Box<dyn std::error::Error>>
{
    let capacity = ["10".parse()?, "10".parse()?];
    let narrow = ["7".parse()?, "0".parse()?];
    let even = ["6".parse()?, "6".parse()?];
    let entrants = [Entrant::new(1.0, &narrow), Entrant::new(1.0, &even)];
    assert_eq!(DominantShare.elect(&Contest::new(&capacity, &entrants)?), [1]);
    Ok(())
}
