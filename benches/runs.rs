//! Whole runs on `actors` beside `direct`, with start-up and shutdown.

use senate_actors::{Family, Runtime, Senate, Settings};
use senate_benches::{is_benchmarking, time_repeatedly};

fn main() {
    if !is_benchmarking() {
        return;
    }
    for (family, size) in [(Family::Paper, 20), (Family::Metro, 1_000), (Family::Metro, 10_000)] {
        let scenario = family.generate(size, 1).unwrap();
        for runtime in [Runtime::Actors, Runtime::Direct] {
            let settings = Settings::new().runtime(runtime);
            let name = format!("run/{family}-{size}/{runtime}");
            time_repeatedly(&name, || (), |()| Senate::run(&scenario, &settings).unwrap());
        }
    }
}
