//! The three experiments of the paper's section VIII. They use Senate's public API only, and are
//! meant to be read as examples.

mod cdn;
mod chain;
mod policies;

use std::path::Path;

use anyhow::Result;
use clap::Subcommand;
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
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count.max(1.0);
    let student = match values.len() {
        0 | 1 => return (mean, 0.0),
        few @ 2..=5 => [12.71, 4.30, 3.18, 2.78][few - 2],
        // Within 1% of Student's t from here on.
        _ => 1.96 + 2.4 / (count - 1.0) + 3.0 / (count - 1.0).powi(2),
    };
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, student * (variance / count).sqrt())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_interval_is_students() {
        let values: Vec<f64> = (1..=10).map(f64::from).collect();
        let (mean, error) = super::mean_and_error(&values);
        assert_eq!(mean, 5.5);
        assert!((error - 2.166).abs() < 0.01, "{error}");
    }
}
