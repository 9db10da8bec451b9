//! The flags that name a scenario and its overlay.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use senate_actors::{Overlay, Pace, Scenario, Settings, Shape};

use super::run::{RunFlags, warn_of_idle_flag, warn_of_idle_settings};
use crate::output::remark;

/// One scenario, and how to run it.
#[derive(Args)]
pub struct ScenarioFlags {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    pub scenario: Option<PathBuf>,
    /// lockstep, or eager (the paper's asynchronous gossip, with no polls)
    #[arg(long, default_value_t)]
    pace: Pace,
    /// Drives timing and faults; heuristics draw from the scenario's own seed [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    #[command(flatten)]
    overlay: OverlayFlags,
    #[command(flatten)]
    pub run: RunFlags,
}

impl ScenarioFlags {
    /// Reads the scenario, and shows its warnings.
    pub fn load(&self) -> Result<Scenario> {
        let scenario = load_scenario(self.scenario.as_deref())?;
        self.overlay.apply(self.run.algorithm.apply_policy(scenario))
    }

    /// Gives the settings, and warns of those that have no effect.
    pub fn settings(&self) -> Settings {
        let settings = self.run.settings().pace(self.pace).seed(self.seed.unwrap_or(0));
        warn_of_idle_settings(std::slice::from_ref(&settings));
        if self.seed.is_some() && !self.run.uses_seed() {
            let why = "it drives only sim, delays and faults; heuristics draw from the scenario's own seed";
            warn_of_idle_flag("--seed", why);
        }
        settings
    }

    /// The files that `load` may read.
    pub fn inputs(&self) -> [Option<&Path>; 2] {
        [self.scenario.as_deref(), self.overlay.overlay.as_deref().map(Path::new)]
    }

    pub fn title(&self) -> String {
        match self.scenario.as_deref().and_then(Path::file_name) {
            Some(name) => name.to_string_lossy().into_owned(),
            None => "the built-in scenario".into(),
        }
    }
}

#[derive(Args)]
pub struct OverlayFlags {
    /// line, ring, star, tree, grid, full, random, or a graph file
    #[arg(long, value_name = "SHAPE|FILE")]
    overlay: Option<String>,
    /// Link the parts of a disconnected overlay file
    #[arg(long, requires = "overlay")]
    join_parts: bool,
}

impl OverlayFlags {
    /// Gives the scenario the overlay, if there is one, and shows the remarks that this adds.
    pub fn apply(&self, mut scenario: Scenario) -> Result<Scenario> {
        for overlay in read_overlays(self.overlay.as_slice(), self.join_parts)? {
            let shown = remarks(&scenario);
            scenario = scenario.with_overlay(&overlay)?;
            for new in remarks(&scenario) {
                if !shown.contains(&new) {
                    remark(new.kind, &new.text);
                }
            }
        }
        Ok(scenario)
    }
}

/// Each choice is the name of a shape or of a file.
pub fn read_overlays(choices: &[String], join_parts: bool) -> Result<Vec<Overlay>> {
    let mut overlays = Vec::new();
    let mut has_file = false;
    for choice in choices {
        let overlay = match choice.parse::<Shape>() {
            Ok(shape) => Overlay::shape(shape),
            Err(_) if Path::new(choice).exists() || choice.contains(['.', '/', '\\']) => {
                has_file = true;
                Overlay::from_file(choice)?
            }
            Err(error) => bail!("--overlay names no file, and is an {error}"),
        };
        overlays.push(if join_parts { overlay.join_parts() } else { overlay });
    }
    if join_parts && !has_file {
        warn_of_idle_flag("--join-parts", "only an overlay from a file can be in parts");
    }
    Ok(overlays)
}

/// Reads a scenario, or takes the built-in one, and shows its warnings.
pub fn load_scenario(path: Option<&Path>) -> Result<Scenario> {
    let scenario = match path {
        Some(path) => Scenario::from_file(path)?,
        None => Scenario::parse(include_str!("../demo.toml"))?,
    };
    show_remarks(&scenario);
    Ok(scenario)
}

#[derive(PartialEq)]
struct ScenarioRemark {
    kind: &'static str,
    text: String,
}

fn remarks(scenario: &Scenario) -> Vec<ScenarioRemark> {
    let mut remarks = Vec::new();
    for note in scenario.notes() {
        remarks.push(ScenarioRemark { kind: "note", text: note.into() });
    }
    for warning in scenario.warnings() {
        remarks.push(ScenarioRemark { kind: "warning", text: warning.clone() });
    }
    remarks
}

pub fn show_remarks(scenario: &Scenario) {
    for ScenarioRemark { kind, text } in remarks(scenario) {
        remark(kind, &text);
    }
}
