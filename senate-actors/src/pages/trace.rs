//! Events as JSON Lines, after a first line that gives the format's version.

use std::{
    fmt,
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
    sync::Arc,
};

use parking_lot::Mutex;
use senate_core::Event;

const HEADER: &str = r#"{"event":"trace","version":1}"#;

/// Writes events as `senate run --trace` does: a line of JSON with the format's version, and then one for each
/// event. It needs the feature `pages`.
///
/// ```
/// use senate_actors::{Family, Senate, Settings, pages::Trace};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("trace.jsonl");
/// let trace = Trace::create(&path)?;
/// Senate::run(&Family::Paper.generate(3, 1)?, &Settings::new().on_event(trace.listener()))?;
/// trace.finish()?;
/// assert!(std::fs::read_to_string(&path)?.contains(r#""event":"seated""#));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Trace(Arc<Mutex<TraceState>>);

enum TraceState {
    Writing(BufWriter<Box<dyn Write + Send>>),
    /// The first error ends the writing.
    Failed(io::Error),
    Finished,
}

impl Trace {
    /// A trace in a new file, in place of any that is there.
    ///
    /// # Errors
    ///
    /// It fails if the file cannot be created.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        File::create(path).map(Self::new)
    }

    /// A trace that goes to `writer`, through a buffer.
    pub fn new(writer: impl Write + Send + 'static) -> Self {
        let mut writer: BufWriter<Box<dyn Write + Send>> = BufWriter::new(Box::new(writer));
        let state = match writeln!(writer, "{HEADER}") {
            Ok(()) => TraceState::Writing(writer),
            Err(error) => TraceState::Failed(error),
        };
        Self(Arc::new(Mutex::new(state)))
    }

    /// A function that writes each event that it is given, for
    /// [`Settings::on_event`](senate_core::Settings::on_event). Several runs may share one trace.
    pub fn listener(&self) -> impl Fn(&Event) + Send + Sync + use<> {
        let state = self.0.clone();
        move |event| state.lock().record(event)
    }

    /// Writes what is still in the buffer, and closes the trace. Its listeners write nothing from then on.
    ///
    /// # Errors
    ///
    /// It gives the first error of any write. The events from that one on are missing.
    pub fn finish(self) -> io::Result<()> {
        let state = std::mem::replace(&mut *self.0.lock(), TraceState::Finished);
        match state {
            TraceState::Writing(mut writer) => writer.flush(),
            TraceState::Failed(error) => Err(error),
            TraceState::Finished => Ok(()),
        }
    }
}

impl TraceState {
    fn record(&mut self, event: &Event) {
        if let Self::Writing(writer) = self
            && let Err(error) = write_event(writer, event)
        {
            *self = Self::Failed(error);
        }
    }
}

fn write_event(writer: &mut impl Write, event: &Event) -> io::Result<()> {
    serde_json::to_writer(&mut *writer, event)?;
    writeln!(writer)
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}
