use std::{path::PathBuf, time::Duration};

use anyhow::Result;
use clap::Args;
use senate_actors::{IntegerProgram, Unproven};

use crate::{
    flags,
    output::{self, figure},
};

#[derive(Args)]
pub struct Optimum {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    scenario: Option<PathBuf>,
    /// Stop after this many seconds, with the best allocation found
    #[arg(long, value_name = "S", default_value = "60", value_parser = flags::seconds)]
    time_limit: Duration,
    /// First write the program in LP format
    #[arg(long, value_name = "FILE")]
    lp: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Optimum {
    pub fn execute(self) -> Result<()> {
        output::check_outputs(&self.lp, self.scenario.as_deref().as_slice())?;
        let program = IntegerProgram::new(&flags::load(self.scenario.as_deref())?)?;
        self.lp.iter().try_for_each(|path| output::to_file(path, |out| program.write_lp(out)))?;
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
        let bound = optimum.upper_bound.filter(|_| !optimum.proven);
        let bound = bound
            .map_or(String::new(), |bound| format!("; the optimum is at most {}", figure(bound)));
        output::to_stdout(|out| {
            writeln!(
                out,
                "utility {} with {} seated: {verdict}{bound}",
                figure(optimum.utility),
                optimum.seated
            )
        })
    }
}
