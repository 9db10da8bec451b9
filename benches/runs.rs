//! Whole runs on `actors` beside `direct`, with start-up and shutdown.

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use senate_actors::{Family, Runtime, Senate, Settings};

fn whole_runs(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("run");
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    for (family, size) in [(Family::Paper, 20), (Family::Metro, 1_000), (Family::Metro, 10_000)] {
        let scenario = family.generate(size, 1).unwrap();
        for runtime in [Runtime::Actors, Runtime::Direct] {
            let (id, settings) = (
                BenchmarkId::new(format!("{family}-{size}"), runtime),
                Settings::new().runtime(runtime),
            );
            group.bench_function(id, |b| b.iter(|| Senate::run(&scenario, &settings).unwrap()));
        }
    }
}

criterion_group!(runs, whole_runs);
criterion_main!(runs);
