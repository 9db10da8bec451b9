//! The flags that say where a table of results goes.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use senate_actors::pages::{Page, Table};
use serde::Serialize;

use super::{
    files::{check_outputs, save_page, to_file},
    terminal::{print, print_json, to_stdout},
};

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Formats {
    /// Print JSON in place of the table
    #[arg(long)]
    json: bool,
    /// Write CSV to FILE or, with none, print it in place of the table
    #[arg(long, value_name = "FILE")]
    csv: Option<Option<PathBuf>>,
    /// Write one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Formats {
    fn prints_csv(&self) -> bool {
        self.csv == Some(None)
    }

    fn csv_file(&self) -> Option<&Path> {
        self.csv.as_ref()?.as_deref()
    }

    /// Refuses outputs that clash with each other, or with the command's other files.
    pub fn check(&self, other_output: Option<&Path>, inputs: &[Option<&Path>]) -> Result<()> {
        if self.json && self.prints_csv() {
            bail!("--json and --csv cannot both print; give --csv a file");
        }
        check_outputs(&[self.csv_file(), self.html.as_deref(), other_output], inputs)
    }

    /// Gives the results in each form that was asked for.
    pub fn emit(
        &self,
        text: &str,
        json: &impl Serialize,
        csv: &Table,
        page: &dyn Fn() -> Page,
    ) -> Result<()> {
        if self.json {
            print_json(json)?;
        } else if self.prints_csv() {
            to_stdout(&|out| csv.write_csv(out))?;
        } else {
            print(text)?;
        }
        if let Some(path) = self.csv_file() {
            to_file(path, &|out| csv.write_csv(out))?;
        }
        if let Some(path) = &self.html {
            save_page(&page(), path)?;
        }
        Ok(())
    }
}
