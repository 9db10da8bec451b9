//! A line on standard error that shows how far a long piece of work is. Only a terminal gets it.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use senate_actors::{Progress, Settings, pages::Unit};

/// Shorter work shows nothing, rather than a flicker.
const SHOWN_AFTER: Duration = Duration::from_millis(700);

/// The line is cleared when this is dropped.
pub struct ProgressLine(ProgressBar);

impl ProgressLine {
    /// Work of unknown length has 0 steps.
    pub fn new(steps: usize, noun: &str) -> Self {
        let mut template = String::from("{elapsed}{wide_msg}");
        if steps > 0 {
            template = format!("{{bar:30}} {{pos}}/{{len}} {noun}, {template}");
        }
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(Some(steps as u64), ProgressDrawTarget::hidden());
        Self(bar.with_style(style))
    }

    pub fn step(&self) {
        reveal_when_due(&self.0);
        self.0.inc(1);
    }

    /// Has each run with these settings show its rounds and messages.
    pub fn follow_runs(&self, settings: Settings) -> Settings {
        let bar = self.0.clone();
        settings.on_progress(move |progress| show_run(&bar, progress))
    }

    /// Like `follow_runs`, but each change of the run's timeline is also a step.
    pub fn follow_timeline(&self, settings: Settings) -> Settings {
        let bar = self.0.clone();
        settings.on_progress(move |progress| {
            show_run(&bar, progress);
            bar.set_position(progress.changes.min(bar.length().unwrap_or(0)));
        })
    }
}

fn show_run(bar: &ProgressBar, Progress { rounds, messages, changes, .. }: Progress) {
    reveal_when_due(bar);
    let mut text = String::new();
    if rounds > 0 && changes == 0 {
        text += &format!(", round {}", rounds + 1);
    }
    if messages > 0 {
        text += &format!(", {} messages", Unit::Count.show(messages as f64));
    }
    bar.set_message(text);
}

fn reveal_when_due(bar: &ProgressBar) {
    if bar.is_hidden() && bar.elapsed() >= SHOWN_AFTER {
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
