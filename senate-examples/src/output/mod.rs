//! Everything that the command prints or writes. Users' text stays text in all of it.

mod chart;
mod deployments;
mod drawing;
mod network_figure;
mod over_time;
mod overlay_figure;
mod page;
mod progress;
mod run_page;
mod run_text;
mod sweep;
mod table;
mod trace;
mod units;

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
pub use chart::{Bar, Chart, Series};
use clap::Args;
pub use deployments::DeploymentLog;
pub use over_time::series_over_time;
pub use page::Page;
pub use progress::Progress;
pub use run_page::run_page;
pub use run_text::run_text;
use senate_actors::{ClusterStatus, HostStatus};
use serde::Serialize;
pub use sweep::{sweep_data, sweep_page, sweep_summary};
pub use table::{Cell, Table};
pub use trace::Trace;
pub use units::{Unit, figure};

/// The text with its control and direction characters spelt out, so a terminal only shows it.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A line on standard error.
pub fn remark(kind: &str, text: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(text));
}

/// A reader that has had enough, such as `head`, is no error.
pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    to_stdout(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

pub fn print_status(status: &ClusterStatus, as_json: bool) -> Result<()> {
    if as_json {
        return print_json(status);
    }
    let row = |(name, host): (&String, &HostStatus)| {
        let state = if host.clerk {
            "up, clerk"
        } else if host.up {
            "up"
        } else {
            "down"
        };
        let tenants = if host.publishes { "published" } else { "private" };
        vec![
            name.as_str().into(),
            state.into(),
            tenants.into(),
            host.sent_messages.into(),
            Unit::Bytes.cell(host.sent_bytes as f64),
        ]
    };
    let hosts = Table::new(
        ["host", "state", "tenants", "messages sent", "bytes sent"],
        status.hosts.iter().map(row),
    );
    to_stdout(|out| write!(out, "{hosts}\n{}", run_text(&status.outcome)))
}

pub fn to_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let written = File::create(path)
        .map(BufWriter::new)
        .and_then(|mut out| write(&mut out).and_then(|()| out.flush()));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Refuses, before any work, an output that cannot be written or would replace another file in use.
pub fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: &[&Path],
) -> Result<()> {
    let mut taken: Vec<_> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    for path in outputs {
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder =
            folder.canonicalize().with_context(|| format!("cannot write {}", path.display()))?;
        let full = path
            .canonicalize()
            .unwrap_or_else(|_| folder.join(path.file_name().unwrap_or_default()));
        if taken.contains(&full) {
            bail!(
                "cannot write {}: this command already reads or writes that file",
                path.display()
            );
        }
        probe(path).with_context(|| format!("cannot write {}", path.display()))?;
        taken.push(full);
    }
    Ok(())
}

/// Opens a file as a write would, and leaves it as it was.
fn probe(path: &Path) -> io::Result<()> {
    match path.metadata() {
        // To open a pipe and close it again would end its reader.
        Ok(kind) if !kind.is_file() && !kind.is_dir() => Ok(()),
        Ok(_) => File::options().write(true).open(path).map(drop),
        Err(_) => {
            File::create(path)?;
            std::fs::remove_file(path.canonicalize()?)
        }
    }
}

/// Where a table of results goes.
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
    pub fn check(&self, also: Option<&PathBuf>, inputs: &[&Path]) -> Result<()> {
        if self.json && self.csv == Some(None) {
            bail!("--json and --csv cannot both print; give --csv a file");
        }
        check_outputs(self.csv.iter().flatten().chain(&self.html).chain(also), inputs)
    }

    pub fn emit(
        &self,
        text: &str,
        json: &impl Serialize,
        data: &Table,
        page: impl FnOnce() -> Result<Page>,
    ) -> Result<()> {
        match &self.csv {
            _ if self.json => print_json(json)?,
            Some(None) => to_stdout(|out| data.write_csv(out))?,
            _ => to_stdout(|out| out.write_all(text.as_bytes()))?,
        }
        if let Some(Some(path)) = &self.csv {
            to_file(path, |out| data.write_csv(out))?;
        }
        self.html.iter().zip([page]).try_for_each(|(path, page)| page()?.save(path))
    }
}
