//! What a study has found, as text, JSON, CSV or a page.

use anyhow::Result;
use senate_actors::{
    Spread,
    pages::{Chart, Page, Table},
};
use serde::Serialize;
use serde_json::json;

use crate::output::Formats;

/// One of the paper's claims, held against what was measured.
#[derive(Serialize)]
pub struct Finding {
    pub claim: &'static str,
    pub measured: String,
    pub reproduced: bool,
}

impl Finding {
    fn sentence(&self) -> String {
        let verdict = if self.reproduced { "Reproduced" } else { "Not reproduced" };
        format!("{verdict}: {} ({}).", self.claim, self.measured)
    }
}

pub struct StudyReport {
    pub name: &'static str,
    pub title: &'static str,
    /// What the paper leaves open, and what was chosen.
    pub parameters: Vec<String>,
    pub summary: Table,
    pub data: Table,
    pub charts: Vec<Chart>,
    pub findings: Vec<Finding>,
}

impl StudyReport {
    pub fn emit(&self, formats: &Formats) -> Result<()> {
        let findings: Vec<_> = self.findings.iter().map(Finding::sentence).collect();
        let text = format!(
            "{}\n\n{}\n\n{}\n{}\n",
            self.title,
            self.parameters.join("\n"),
            self.summary,
            findings.join("\n")
        );
        let json = json!({
            "version": 1,
            "study": self.name,
            "parameters": self.parameters,
            "findings": self.findings,
            "summary": self.summary,
            "rows": self.data,
        });
        formats.emit(&text, &json, &self.data, &|| self.page())
    }

    fn page(&self) -> Page {
        let mut page = Page::new(self.title);
        for finding in &self.findings {
            page.paragraph(&finding.sentence());
        }
        for chart in &self.charts {
            page.chart(chart);
        }
        page.table(&self.summary);
        page.heading("Parameters");
        for parameter in &self.parameters {
            page.paragraph(parameter);
        }
        page
    }
}

#[derive(Clone, Copy)]
pub struct MeanWithError {
    pub mean: f64,
    /// Half the width of the mean's 95% confidence interval.
    pub error: f64,
}

impl MeanWithError {
    pub fn of(values: Vec<f64>) -> Self {
        match Spread::of(values) {
            Some(Spread { mean, error, .. }) => Self { mean, error },
            None => Self { mean: 0.0, error: 0.0 },
        }
    }
}
