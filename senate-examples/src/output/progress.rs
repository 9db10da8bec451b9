//! A line on standard error that shows how far a long piece of work is. Only a terminal gets it.

use std::{sync::Arc, time::Duration};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use senate_actors::Settings;
use senate_core::internal::with_progress;

use super::Unit;

/// Shorter work shows nothing, rather than a flicker.
const PATIENCE: Duration = Duration::from_millis(700);

/// It clears its line when it is dropped.
pub struct Progress(ProgressBar);

impl Progress {
    /// For so many steps, or with 0 for work of unknown length.
    pub fn new(steps: usize, noun: &str) -> Self {
        let bar =
            if steps > 0 { format!("{{bar:30}} {{pos}}/{{len}} {noun}, ") } else { String::new() };
        let style = ProgressStyle::with_template(&format!("{bar}{{elapsed}}{{wide_msg}}"));
        let bar = ProgressBar::with_draw_target(Some(steps as u64), ProgressDrawTarget::hidden());
        Self(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    pub fn step(&self) {
        reveal(&self.0);
        self.0.inc(1);
    }

    /// Has each run with these settings show its rounds and messages, and if `by_change` its changes as the steps.
    pub fn follow(&self, settings: Settings, by_change: bool) -> Settings {
        let bar = self.0.clone();
        let show = move |rounds: usize, messages: u64, changes: u64| {
            reveal(&bar);
            if by_change {
                bar.set_position(changes.min(bar.length().unwrap_or(0)));
            }
            let round = if rounds > 0 && changes == 0 {
                format!(", round {}", rounds + 1)
            } else {
                String::new()
            };
            let sent = if messages > 0 {
                format!(", {} messages", Unit::Count.show(messages as f64))
            } else {
                String::new()
            };
            bar.set_message(round + &sent);
        };
        with_progress(settings, Arc::new(show))
    }
}

fn reveal(bar: &ProgressBar) {
    if bar.is_hidden() && bar.elapsed() >= PATIENCE {
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
