//! The parts of a round, each on the first ballots of a generated scenario.

use senate_actors::{BuiltinHeuristic, Election, Family, Settings};
use senate_benches::{is_benchmarking, time_repeatedly};
use senate_core::internal::Workbench;

fn workbench(family: Family, election: Election) -> Workbench {
    Workbench::new(&family.generate(1000, 1).unwrap(), Settings::new().election(election)).unwrap()
}

fn election_and_recount() {
    for family in [Family::Metro, Family::Paper] {
        for &election in Election::ALL {
            let bench = workbench(family, election);
            let name = format!("election/{family}-1000/{election}");
            time_repeatedly(&name, || bench.merge(), |roll| roll.elect());
        }
    }
}

fn embedding() {
    for &heuristic in BuiltinHeuristic::ALL {
        let scenario =
            Family::Metro.generate(1000, 1).unwrap().with_heuristics(move || Box::new(heuristic));
        let mut bench = Workbench::new(&scenario, Settings::new()).unwrap();
        time_repeatedly(&format!("embedding/metro-1000/{heuristic}"), || (), |()| bench.embed());
    }
}

fn merging_and_codec() {
    let bench = workbench(Family::Metro, Election::Guarded);
    time_repeatedly("merge/metro-1000", || (), |()| bench.merge());
    time_repeatedly("codec/seal-1000-ballots", || (), |()| bench.seal());
    time_repeatedly(
        "codec/open-1000-ballots",
        || Some(bench.seal()),
        |frame| assert!(bench.open(frame.take().unwrap())),
    );
}

fn main() {
    if is_benchmarking() {
        election_and_recount();
        embedding();
        merging_and_codec();
    }
}
