//! The files that a command writes.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Write},
    path::Path,
};

use anyhow::{Context, Result, bail};
use senate_actors::{
    Settings,
    pages::{Page, Trace},
};

pub(super) fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn to_file(path: &Path, write: &dyn Fn(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(File::create(path).context(cannot_write(path))?);
    write(&mut out).and_then(|()| out.flush()).context(cannot_write(path))
}

pub fn save_page(page: &Page, path: &Path) -> Result<()> {
    page.save(path).context(cannot_write(path))
}

/// Runs `work` with settings that write a trace to `path`, if there is one. A run that fails still
/// leaves its trace.
pub fn with_trace<T>(
    path: Option<&Path>,
    settings: Settings,
    work: impl FnOnce(Settings) -> Result<T>,
) -> Result<T> {
    let Some(path) = path else { return work(settings) };
    let trace = Trace::create(path).context(cannot_write(path))?;
    let result = work(settings.on_event(trace.listener()));
    let finished = trace.finish().context(cannot_write(path));
    let value = result?;
    finished?;
    Ok(value)
}

/// Refuses, before any work, an output that cannot be written or would replace another file in use.
pub fn check_outputs(outputs: &[Option<&Path>], inputs: &[Option<&Path>]) -> Result<()> {
    let mut in_use = Vec::new();
    for input in inputs.iter().flatten() {
        if let Ok(full_path) = input.canonicalize() {
            in_use.push(full_path);
        }
    }
    for path in outputs.iter().flatten() {
        let folder = match path.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        let folder = folder.canonicalize().context(cannot_write(path))?;
        let full_path = match path.canonicalize() {
            Ok(existing) => existing,
            Err(_) => folder.join(path.file_name().unwrap_or_default()),
        };
        if in_use.contains(&full_path) {
            bail!("{}: this command already reads or writes that file", cannot_write(path));
        }
        try_to_open(path).context(cannot_write(path))?;
        in_use.push(full_path);
    }
    Ok(())
}

/// Opens a file as a write would, and leaves it as it was.
fn try_to_open(path: &Path) -> io::Result<()> {
    let Ok(metadata) = path.metadata() else {
        File::create(path)?;
        return fs::remove_file(path.canonicalize()?);
    };
    // A pipe is left alone, since to open and close it would end its reader.
    if metadata.is_file() || metadata.is_dir() {
        File::options().write(true).open(path)?;
    }
    Ok(())
}
