//! Events as JSON Lines, after a first line that gives the format's version.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use senate_actors::Settings;

const HEADER: &str = r#"{"event":"trace","version":1}"#;

pub struct Trace {
    path: PathBuf,
    /// The first error ends the writing.
    file: Arc<Mutex<io::Result<BufWriter<File>>>>,
}

impl Trace {
    /// Runs `work` with settings that write to `path`, if there is one. A run that fails still
    /// leaves its trace.
    pub fn record<T>(
        path: Option<&Path>,
        settings: Settings,
        work: impl FnOnce(Settings) -> Result<T>,
    ) -> Result<T> {
        let Some(path) = path else { return work(settings) };
        let trace = Self {
            path: path.into(),
            file: Arc::new(Mutex::new(File::create(path).map(BufWriter::new))),
        };
        trace.write(|file| writeln!(file, "{HEADER}"));
        trace.check()?;
        let listener = Self { path: path.into(), file: trace.file.clone() };
        let result = work(settings.on_event(move |event| {
            listener.write(|file| {
                serde_json::to_writer(&mut *file, event)
                    .map_err(Into::into)
                    .and_then(|()| writeln!(file))
            });
        }));
        trace.write(BufWriter::flush);
        result.and_then(|result| trace.check().map(|()| result))
    }

    fn write(&self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        let mut file = self.file.lock();
        if let Ok(Err(error)) = file.as_mut().map(write) {
            *file = Err(error);
        }
    }

    fn check(&self) -> Result<()> {
        let failure = self.file.lock().as_ref().err().map(ToString::to_string);
        failure
            .map_or(Ok(()), |why| Err(anyhow::Error::msg(why)))
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}
