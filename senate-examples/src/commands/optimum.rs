//! `senate optimum`.

use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use clap::Args;
use senate_actors::{IntegerProgram, Unproven, pages::Unit};

use crate::{flags, output};

#[derive(Args)]
pub struct OptimumCommand {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    scenario: Option<PathBuf>,
    /// Stop after this many seconds, with the best allocation found
    #[arg(long, value_name = "S", default_value = "60", value_parser = flags::parse_seconds)]
    time_limit: Duration,
    /// First write the program in LP format
    #[arg(long, value_name = "FILE")]
    lp: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl OptimumCommand {
    pub fn execute(self) -> Result<()> {
        output::check_outputs(&[self.lp.as_deref()], &[self.scenario.as_deref()])?;
        let program = IntegerProgram::new(&flags::load_scenario(self.scenario.as_deref())?)?;
        if let Some(path) = &self.lp {
            output::to_file(path, &|out| program.write_lp(out))?;
        }
        let optimum = program.solve(self.time_limit)?;
        if self.json {
            return output::print_json(&optimum);
        }
        let verdict = match optimum.unproven {
            None => "proven optimal",
            Some(Unproven::TimeLimit) => "not proven within the time limit",
            Some(Unproven::Precision) => {
                "not proven, since the utilities differ by less than the solver can tell"
            }
            Some(_) => "not proven, since the solver failed; --lp writes the program for another",
        };
        let utility = Unit::Plain.show(optimum.utility);
        let mut line = format!("utility {utility} with {} seated: {verdict}", optimum.seated);
        if !optimum.proven
            && let Some(bound) = optimum.upper_bound
        {
            line += &format!("; the optimum is at most {}", Unit::Plain.show(bound));
        }
        output::print(&(line + "\n"))
    }
}
