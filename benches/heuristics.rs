//! Users' own heuristics beside `best`, with every tenant on the same one: the README's, a ranking
//! embedder and a bandit. Operands pick the families.

use senate_actors::{
    BuiltinHeuristic, Candidate, Embedding, Family, Heuristic, Purpose, Request, Scenario, Senate,
    Settings,
};
use senate_benches::{is_benchmarking, median, operands};

const TURNS: usize = 3;
const SIZES: [usize; 2] = [1_000, 10_000];

/// The README's heuristic, and the same without its flexibility.
struct Bargain {
    is_flexible: bool,
}

impl Heuristic for Bargain {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().by(|place| place.value() - place.price())
    }

    fn is_flexible(&self) -> bool {
        self.is_flexible
    }
}

/// Ranks nodes as embedders of virtual networks do: by their free room times that of their links.
struct Ranking;

impl Heuristic for Ranking {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        request.search().sample(4).by(|place| {
            let mut bandwidth = 1.0;
            for &(_, link) in request.catalog().neighbours(place.node()) {
                bandwidth += request.link_room(link).map_or(0.0, |room| room.to_f64());
            }
            // The rank settles what the prices leave open.
            place.surplus() + 1e-3 * place.value() * place.free_share() * bandwidth.ln_1p()
        })
    }
}

/// The scores that the bandit chooses from.
const ARMS: [fn(&Candidate<'_>) -> f64; 3] =
    [|place| place.value(), |place| -place.price(), |place| place.surplus()];

/// Tries its arms in the polls, which bind nobody, and votes with the one that has gained the most.
#[derive(Default)]
struct Bandit {
    pulls: [u32; ARMS.len()],
    /// For each arm, its surplus in recent polls.
    gains: [f64; ARMS.len()],
}

impl Heuristic for Bandit {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let is_poll = request.purpose() == Purpose::Poll;
        let mut arm = (0..ARMS.len()).max_by(|&a, &b| self.gains[a].total_cmp(&self.gains[b]))?;
        if is_poll && request.random().chance(0.2) {
            arm = request.random().below(ARMS.len());
        }
        let embedding = request.search().by(ARMS[arm])?;
        if is_poll {
            self.pulls[arm] += 1;
            let step = f64::max(1.0 / f64::from(self.pulls[arm]), 0.5);
            self.gains[arm] += step * (request.surplus(&embedding) - self.gains[arm]);
        }
        Some(embedding)
    }
}

type Make = fn() -> Box<dyn Heuristic>;

const HEURISTICS: [(&str, Make); 5] = [
    ("best", || Box::new(BuiltinHeuristic::Best)),
    ("bargain", || Box::new(Bargain { is_flexible: true })),
    ("bargain, firm", || Box::new(Bargain { is_flexible: false })),
    ("ranking", || Box::new(Ranking)),
    ("bandit", || Box::new(Bandit::default())),
];

#[derive(Clone, Default)]
struct Figures {
    seconds: Vec<f64>,
    utility: f64,
    own_seats: f64,
    rounds: u64,
}

/// The heuristics take turns, so that noise falls on all alike. `best` runs as the scenario's own.
fn measure(scenario: &Scenario) -> Vec<Figures> {
    let mut all = vec![Figures::default(); HEURISTICS.len()];
    for _ in 0..TURNS {
        for (&(name, make), figures) in HEURISTICS.iter().zip(&mut all) {
            let scenario = match name {
                "best" => scenario.clone(),
                _ => scenario.clone().with_heuristics(make),
            };
            let outcome = Senate::run(&scenario, &Settings::new()).unwrap();
            figures.seconds.push(outcome.stats().agreement_seconds);
            figures.utility = outcome.utility();
            figures.own_seats = outcome.stats().seats.own_share().unwrap_or(0.0);
            figures.rounds = outcome.stats().rounds;
        }
    }
    all
}

fn main() {
    if !is_benchmarking() {
        return;
    }
    let wanted = operands();
    println!("{:<34}  seconds  of best's  of the smaller  utility  own seats  rounds", "");
    for family in [Family::Cluster, Family::Metro, Family::Chains] {
        if !wanted.is_empty() && !wanted.iter().any(|name| name == family.name()) {
            continue;
        }
        let mut smaller: Option<Vec<Figures>> = None;
        for size in SIZES {
            let all = measure(&family.generate(size, 0).unwrap());
            let time = |figures: &Figures| median(figures.seconds.clone());
            for (at, figures) in all.iter().enumerate() {
                let growth = smaller.as_ref().map_or(1.0, |small| time(figures) / time(&small[at]));
                println!(
                    "{:<34} {:>8.3} {:>10.2} {growth:>15.1} {:>8.3} {:>10.2} {:>7}",
                    format!("{}, {size}, {}", family.name(), HEURISTICS[at].0),
                    time(figures),
                    time(figures) / time(&all[0]),
                    figures.utility / all[0].utility,
                    figures.own_seats,
                    figures.rounds,
                );
            }
            smaller = Some(all);
        }
    }
}
