//! Runs, sweeps and comparisons in the forms that the `senate` command gives. This module needs the feature
//! `pages`.
//!
//! | for | as a page | as text | as data |
//! |---|---|---|---|
//! | a run | [`Page::of_run`] | [`RunText`] | [`Trace`], and the outcome's JSON |
//! | a [`Sweep`](crate::Sweep) | [`Page::of_sweep`] | [`Table::of_sweep`] | [`Table::of_sweep_runs`] |
//! | a [`Comparison`](crate::Comparison) | [`Page::of_comparison`] | [`Table::of_comparison`], [`Table::of_ratings`] | the same tables |
//! | your own experiment | [`Page::new`], with a [`Chart`] | [`Table`] | [`Table::write_csv`] |
//!
//! Users' names stay text in every form: they cannot add markup to a page, a formula to CSV or a control
//! sequence to a terminal. Later releases may change how pages and text look, and may add columns.
//!
//! ```
//! use senate_actors::{
//!     BuiltinHeuristic, Family, Heuristic, Request, Senate, Settings,
//!     pages::{Page, RunText},
//! };
//!
//! let mine = |request: &mut Request<'_>| BuiltinHeuristic::Greedy.embed(request);
//! let scenario = Family::Metro.generate(20, 1)?.with_heuristics(move || Box::new(mine));
//! let outcome = Senate::run(&scenario, &Settings::new())?;
//! print!("{}", RunText::new(&outcome));
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("run.html");
//! Page::of_run("my heuristic", &scenario, &outcome).save(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bar_chart;
mod canvas;
mod comparison;
mod graph_drawing;
mod line_chart;
mod network_figure;
mod over_time;
mod overlay_figure;
mod page;
mod run_page;
mod run_text;
mod sweep;
mod table;
mod text;
mod trace;
mod units;

pub use line_chart::{Chart, Series};
pub use page::Page;
pub use run_text::RunText;
pub use table::{Cell, Table};
pub use text::printable;
pub use trace::Trace;
pub use units::Unit;
