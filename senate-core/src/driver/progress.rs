//! How far a run is, for a progress bar.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use super::settings::{Settings, with_progress};

/// What a senate has done so far, as [`Settings::on_progress`] tells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The rounds that the first sitting has finished.
    pub rounds: usize,
    /// The messages that have been sent.
    pub messages: u64,
    /// The changes that have had their full effect.
    pub changes: u64,
}

impl Settings {
    /// Calls `callback` a few times a second while someone waits for the senate, on the thread that waits.
    /// Short work may end without a call. A panic in the callback does not end the wait.
    ///
    /// Unlike [`on_event`](Self::on_event), it does not slow the senate down.
    ///
    /// ```
    /// # use senate_core::Settings;
    /// let settings = Settings::new().on_progress(|progress| eprintln!("{} messages", progress.messages));
    /// ```
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let tell = move |rounds, messages, changes| {
            let progress = Progress { rounds, messages, changes };
            let _ = catch_unwind(AssertUnwindSafe(|| callback(progress)));
        };
        with_progress(self, Arc::new(tell))
    }
}
