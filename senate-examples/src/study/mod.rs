//! The three experiments of the paper's section VIII. They use Senate's public API only, and are
//! meant to be read as examples.

mod cdn;
mod chain;
mod policies;

use std::path::Path;

use anyhow::Result;
use clap::Subcommand;
use senate_actors::Spread;
use serde::Serialize;
use serde_json::json;

use crate::output::{Chart, Formats, Page, Table};

#[derive(Subcommand)]
pub enum Command {
    /// Three ways to place a CDN's caches as its users move (figure 2a)
    Cdn {
        #[command(flatten)]
        options: cdn::Options,
        #[command(flatten)]
        formats: Formats,
    },
    /// Three ways to keep a function chain under 50 ms (figure 2b)
    Chain {
        /// Draws the network and the traffic
        #[arg(long, value_name = "S", default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        formats: Formats,
    },
    /// Convergence and allocation ratio under each system policy (figures 2c and 2d)
    Policies {
        #[command(flatten)]
        options: policies::Options,
        #[command(flatten)]
        formats: Formats,
    },
}

impl Command {
    pub fn execute(self) -> Result<()> {
        let (formats, inputs): (_, Vec<&Path>) = match &self {
            Self::Cdn { options, formats } => (formats, options.inputs()),
            Self::Chain { formats, .. } | Self::Policies { formats, .. } => (formats, Vec::new()),
        };
        formats.check(None, &inputs)?;
        let study = match &self {
            Self::Cdn { options, .. } => cdn::run(options)?,
            Self::Chain { seed, .. } => chain::run(*seed)?,
            Self::Policies { options, .. } => policies::run(options)?,
        };
        study.emit(formats)
    }
}

/// One of the paper's claims, held against what was measured.
#[derive(Serialize)]
struct Finding {
    claim: &'static str,
    measured: String,
    reproduced: bool,
}

struct Study {
    name: &'static str,
    title: &'static str,
    /// What the paper leaves open, and what was chosen.
    parameters: Vec<String>,
    summary: Table,
    data: Table,
    charts: Vec<Chart>,
    findings: Vec<Finding>,
}

impl Study {
    fn emit(&self, formats: &Formats) -> Result<()> {
        let verdict = |finding: &Finding| {
            let verdict = if finding.reproduced { "Reproduced" } else { "Not reproduced" };
            format!("{verdict}: {} ({}).", finding.claim, finding.measured)
        };
        let verdicts: Vec<_> = self.findings.iter().map(verdict).collect();
        let text = format!(
            "{}\n\n{}\n\n{}\n{}\n",
            self.title,
            self.parameters.join("\n"),
            self.summary,
            verdicts.join("\n")
        );
        let json = json!({
            "version": 1,
            "study": self.name,
            "parameters": self.parameters,
            "findings": self.findings,
            "summary": self.summary.json(),
            "rows": self.data.json(),
        });
        formats.emit(&text, &json, &self.data, || {
            let mut page = Page::new(self.title);
            verdicts.iter().for_each(|verdict| page.paragraph(verdict));
            self.charts
                .iter()
                .try_for_each(|chart| chart.draw().map(|figure| page.figure(figure)))?;
            page.table(&self.summary);
            page.heading("Parameters");
            self.parameters.iter().for_each(|parameter| page.paragraph(parameter));
            Ok(page)
        })
    }
}

/// The mean, and the half-width of its 95% confidence interval.
fn mean_and_error(values: &[f64]) -> (f64, f64) {
    Spread::of(values.iter().copied()).map_or((0.0, 0.0), |it| (it.mean, it.error))
}
