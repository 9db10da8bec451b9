//! Many service orchestrators share edge nodes. Each orchestrator and each node is an actix actor, and
//! they agree by election (the DORA algorithm).
//!
//! A *tenant* wants a *bundle* of services. Its *orchestrator* asks the tenant's *heuristic* for an
//! *embedding*, which is a function and a node for each service, and bids for it. The orchestrators agree
//! on the winners in a *sitting*, and the nodes deploy only what was agreed. A deployed embedding is a *seat*.
//!
//! # Embed a senate in a test
//!
//! Describe a [`Scenario`], and [run](Senate::run) it for an [`Outcome`]. The same scenario always gives the
//! same outcome, and that prints by name when an assertion fails.
//!
//! ```
//! use senate_actors::{Change, Reason, Rule, Scenario, Senate, Settings, Tenant};
//!
//! let scenario = Scenario::builder()
//!     .node("edge", [("cpu", 4)])
//!     .function("proxy", [("cpu", 3)])
//!     .service("cache", ["proxy"])
//!     .tenant("news", Tenant::new(["cache"]).rule(Rule::worth(10.0)))
//!     .tenant("video", Tenant::new(["cache"]).rule(Rule::worth(30.0)))
//!     .build()?;
//! let outcome = Senate::run(&scenario, &Settings::new())?;
//! assert_eq!(outcome.tenant("news").unwrap().reason(), Some(Reason::NoRoom), "{outcome}");
//!
//! let later = scenario.with_timeline([Change::release("video")])?;
//! let later = Senate::run(&later, &Settings::new())?;
//! assert!(later.tenant("news").unwrap().is_seated(), "{}", outcome.differences(&later));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Senate::start`] keeps a senate running, and takes one [`Change`] after another. An actix application
//! sends them to a [`SenateActor`]. A [`Stepper`](testkit::Stepper) goes message by message, shows every
//! ballot and ledger, and can hold or drop messages.
//!
//! # Write a heuristic
//!
//! Give a score to each place, and the [`Search`] does the rest. The [`testkit`] checks a heuristic, and a
//! [`Comparison`] rates it. The contest on each node can be your own too, as an [`ElectionRule`].
//!
//! ```
//! use senate_actors::{Comparison, Embedding, Family, Request, testkit};
//!
//! fn bargain(request: &mut Request<'_>) -> Option<Embedding> {
//!     request.search().by(|place| place.value() - place.price())
//! }
//!
//! testkit::check_heuristic(|| Box::new(bargain), 0..5)?;
//! let scenario = Family::Metro.generate(50, 1)?;
//! let compared = Comparison::new(&scenario).heuristic("bargain", || Box::new(bargain)).run()?;
//! assert!(compared.ratings[0].firm.unwrap() > 0.95);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Measure scaling
//!
//! A [`Sweep`] runs a [`Family`] of scenarios, or your own, at several sizes. A large sitting is divided into
//! [committees](guide::committees), so that what each member does stays the same at any size.
//!
//! ```
//! use senate_actors::{Family, Sweep};
//!
//! for row in Sweep::new(Family::Metro, [10, 100]).seeds(0..2).run()? {
//!     println!("{}: {} rounds, {} bytes", row.orchestrators, row.stats.rounds, row.stats.bytes);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The types, by topic
//!
//! | topic | types | guide |
//! |---|---|---|
//! | Describing a senate | [`Scenario`], [`ScenarioBuilder`], [`Tenant`], [`Rule`], [`Family`], [`Overlay`], [`Shape`], [`ScenarioError`] | [`guide::scenario_file`] |
//! | Running it | [`Senate`], [`Settings`], [`Runtime`], [`Pace`], [`Change`], [`Pending`], [`Applied`], [`NodeHook`], [`RunError`] | [`guide::testing`] |
//! | Inside actix | [`SenateActor`], [`ApplyChange`], [`GetOutcome`], [`Subscribe`], [`SenateEvent`] | [`guide::actix`] |
//! | What came of it | [`Outcome`], [`TenantOutcome`], [`NodeOutcome`], [`LinkOutcome`], [`Reason`], [`Differences`], [`Stats`], [`Event`], [`Report`] | [`guide::testing`] |
//! | Heuristics | [`Heuristic`], [`Request`], [`Search`], [`Candidate`], [`Draft`], [`Embedding`], [`Purpose`], [`Proposal`], [`Verdict`], [`BuiltinHeuristic`] | [`guide::heuristics`] |
//! | What a tenant values | [`Utility`], [`Constraint`], [`Choice`], [`Policy`], [`Catalog`], [`Amount`] | [`guide::heuristics`] |
//! | Elections | [`ElectionRule`], [`Contest`], [`Entrant`], [`Election`] | [`guide::election_rules`] |
//! | Time | [`Arrivals`], [`Admission`], [`History`], [`Stay`] | [`guide::time`] |
//! | Networks | [`Link`], [`NetworkGraph`], [`Flow`], [`Path`] | [`guide::network`] |
//! | Measuring | [`Sweep`], [`SweepRow`], [`Comparison`], [`Rating`] | [`guide::heuristics`] |
//! | Checking | [`testkit`] | [`guide::testing`] |
//!
//! # Features
//!
//! All are off by default.
//!
//! | feature | adds |
//! |---|---|
//! | `import` | The module `import`: scenarios from Kubernetes and from spreadsheets |
//! | `pages` | The module `pages`: HTML pages, tables and traces of runs, sweeps and comparisons |
//! | `optimum` | `IntegerProgram`, which solves a small scenario exactly |
//! | `nats` | `Senate::join`, `Cluster` and `Host`: one senate across processes |

#[cfg(feature = "nats")]
mod cluster;
mod engine;
// The benchmarks' crate runs the manual's examples, since it has every feature.
#[cfg(all(doc, not(doctest)))]
pub mod guide;
mod handle;
#[cfg(feature = "import")]
pub mod import;
mod measure;
#[cfg(feature = "pages")]
pub mod pages;

#[cfg(feature = "nats")]
pub use cluster::{Cluster, ClusterStatus, Credentials, Host, HostStatus};
pub use handle::{
    ApplyChange, GetOutcome, Pending, Senate, SenateActor, SenateEvent, ShutDown, Subscribe,
    Subscription,
};
pub use measure::{Compared, Comparison, Contender, Rating, Spread, Sweep, SweepRow, SweepSummary};
#[cfg(feature = "optimum")]
pub use measure::{IntegerProgram, Optimum, Unproven};
pub use senate_core::*;

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
