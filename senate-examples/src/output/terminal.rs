//! Standard output and standard error.

use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};
use senate_actors::pages::printable;
use serde::Serialize;

/// Prints a line such as `warning: …` on standard error.
pub fn remark(kind: &str, text: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {}", printable(text));
}

/// A reader that has had enough, such as `head`, is no error.
pub fn to_stdout(write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

pub fn print(text: &str) -> Result<()> {
    to_stdout(&|out| out.write_all(text.as_bytes()))
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    to_stdout(&|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}
