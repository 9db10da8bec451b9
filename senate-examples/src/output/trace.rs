//! Events as JSON Lines, after a first line that gives the format's version.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, bail};
use parking_lot::Mutex;
use senate_actors::{Event, Settings};

use super::files::cannot_write;

const HEADER: &str = r#"{"event":"trace","version":1}"#;

pub struct TraceFile {
    path: PathBuf,
    /// The first error takes the file's place, and so ends the writing.
    file: Mutex<io::Result<BufWriter<File>>>,
}

impl TraceFile {
    /// Runs `work` with settings that write to `path`, if there is one. A run that fails still
    /// leaves its trace.
    pub fn record<T>(
        path: Option<&Path>,
        settings: Settings,
        work: impl FnOnce(Settings) -> Result<T>,
    ) -> Result<T> {
        let Some(path) = path else { return work(settings) };
        let trace = Arc::new(Self::create(path)?);
        let result = work(trace.clone().listen_to(settings));
        let finished = trace.finish();
        let value = result?;
        finished?;
        Ok(value)
    }

    fn create(path: &Path) -> Result<Self> {
        let mut file = BufWriter::new(File::create(path).context(cannot_write(path))?);
        writeln!(file, "{HEADER}").context(cannot_write(path))?;
        Ok(Self { path: path.into(), file: Mutex::new(Ok(file)) })
    }

    fn listen_to(self: Arc<Self>, settings: Settings) -> Settings {
        settings.on_event(move |event| {
            let mut state = self.file.lock();
            if let Ok(file) = &mut *state
                && let Err(error) = write_event(file, event)
            {
                *state = Err(error);
            }
        })
    }

    fn finish(&self) -> Result<()> {
        match &mut *self.file.lock() {
            Ok(file) => file.flush().context(cannot_write(&self.path)),
            Err(why) => bail!("{}: {why}", cannot_write(&self.path)),
        }
    }
}

fn write_event(file: &mut BufWriter<File>, event: &Event) -> io::Result<()> {
    serde_json::to_writer(&mut *file, event)?;
    writeln!(file)
}
