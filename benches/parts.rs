//! The parts of a round, each on the first ballots of a generated scenario.

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use senate_actors::{BuiltinHeuristic, Election, Family, Settings};
use senate_core::internal::Workbench;

fn workbench(family: Family, election: Election) -> Workbench {
    Workbench::new(&family.generate(1000, 1).unwrap(), Settings::new().election(election)).unwrap()
}

fn election_and_recount(criterion: &mut Criterion) {
    for family in [Family::Metro, Family::Paper] {
        for &election in Election::ALL {
            let bench = workbench(family, election);
            criterion.bench_function(&format!("election/{family}-1000/{election}"), |b| {
                b.iter_batched_ref(|| bench.merge(), |roll| roll.elect(), BatchSize::LargeInput);
            });
        }
    }
}

fn embedding(criterion: &mut Criterion) {
    for &heuristic in BuiltinHeuristic::ALL {
        let scenario =
            Family::Metro.generate(1000, 1).unwrap().with_heuristics(move || Box::new(heuristic));
        let mut bench = Workbench::new(&scenario, Settings::new()).unwrap();
        criterion.bench_function(&format!("embedding/metro-1000/{heuristic}"), |b| {
            b.iter(|| bench.embed())
        });
    }
}

fn merging_and_codec(criterion: &mut Criterion) {
    let bench = workbench(Family::Metro, Election::Guarded);
    let seal = || bench.seal();
    criterion.bench_function("merge/metro-1000", |b| b.iter(|| bench.merge()));
    criterion.bench_function("codec/seal-1000-ballots", |b| b.iter(seal));
    criterion.bench_function("codec/open-1000-ballots", |b| {
        b.iter_batched(seal, |frame| assert!(bench.open(frame)), BatchSize::LargeInput);
    });
}

criterion_group!(parts, election_and_recount, embedding, merging_and_codec);
criterion_main!(parts);
