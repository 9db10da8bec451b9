//! Settings, checked and resolved into what a run really does.

use std::time::Duration;

use super::settings::{Faults, Runtime, Settings};
use crate::{
    election::{DEFAULT_ENUMERATION_DEPTH, Election, Method},
    model::{ScenarioError, ScenarioErrorKind},
    protocol::sitting::{Pace, Procedure, TallyMode},
};

const DEFAULT_POLLS: u32 = 24;
const DEFAULT_COMMITTEE: usize = 1_000;
const DEFAULT_EFFORT: u32 = 100;

pub(super) const NO_FAULTS_ON_DIRECT: &str =
    "the direct runtime has no crashes or network faults; use actors or sim";

/// The error for what a runtime or a host cannot do.
pub(crate) fn unsupported(why: &str) -> ScenarioError {
    ScenarioError::of_kind(ScenarioErrorKind::Unsupported, why)
}

/// How members run, and how their messages travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Actors {
        wire: bool,
    },
    Sim {
        wire: bool,
    },
    /// The simulator, with members that get only bytes and have clocks of their own.
    Isolated,
    Direct,
}

impl Mode {
    /// Whether every message is encoded, authenticated and decoded.
    pub(super) fn has_wire(self) -> bool {
        match self {
            Self::Actors { wire } | Self::Sim { wire } => wire,
            Self::Isolated => true,
            Self::Direct => false,
        }
    }
}

pub(super) struct Resolved {
    pub(super) mode: Mode,
    pub(super) procedure: Procedure,
}

impl Settings {
    /// One sentence for each setting that was given but has no effect, given the others. A run goes
    /// ahead in spite of them. Settings that a run would refuse have no warnings.
    ///
    /// ```
    /// # use senate_core as senate_actors;
    /// use senate_actors::{Pace, Settings};
    ///
    /// let warnings = Settings::new().pace(Pace::Eager).polls(50).warnings();
    /// assert_eq!(warnings, ["polls has no effect: eager pace has no polls"]);
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        let Ok(Resolved { mode, procedure }) = self.resolve() else { return Vec::new() };
        let mut warnings = Vec::new();
        let mut warn = |setting: &str, why: &str| {
            warnings.push(format!("{setting} has no effect: {why}"));
        };
        let is_eager = procedure.pace == Pace::Eager;
        if self.polls.is_some_and(|polls| polls != procedure.polls) {
            warn("polls", "eager pace has no polls");
        }
        if self.effort.is_some() && is_eager {
            warn("effort", "eager pace has no repacking");
        } else if self.effort.is_some() && procedure.polls == 0 {
            warn("effort", "without polls there is no repacking");
        }
        let may_enumerate = self.election == Election::Enumerate || self.custom_rule.is_some();
        if self.enumeration_depth.is_some() && !may_enumerate {
            warn("the enumeration depth", "only the election enumerate uses it");
        }
        if self.tally.is_some_and(|tally| tally != procedure.tally) {
            let why = match mode {
                Mode::Direct => "the direct runtime computes each tally once",
                Mode::Isolated => "isolated members each compute every tally",
                _ => "in eager pace each member runs its own elections",
            };
            warn("tally", why);
        }
        if self.threads.is_some() && self.runtime != Runtime::Actors {
            warn("threads", &format!("the runtime {} has one thread", self.runtime));
        }
        if self.lease.is_some() && mode == Mode::Direct {
            warn("lease", "on the direct runtime no lease runs out");
        }
        for (name, after) in &self.crashes {
            if self.crashes.iter().any(|(other, sooner)| other == name && sooner < after) {
                warn(&format!("the crash {name}@{after}"), "that orchestrator crashes sooner");
            }
        }
        warnings
    }

    pub(super) fn resolve(&self) -> Result<Resolved, ScenarioError> {
        self.check_network().map_err(ScenarioError::new)?;
        self.check_counts().map_err(ScenarioError::new)?;
        self.check_rule_name().map_err(ScenarioError::new)?;
        let mode = self.mode().map_err(unsupported)?;
        if self.faults.corrupt > 0.0 && !mode.has_wire() {
            return Err(ScenarioError::new(
                "corrupt needs wire, since only frames can be corrupted",
            ));
        }
        Ok(Resolved { mode, procedure: self.procedure(mode) })
    }

    fn mode(&self) -> Result<Mode, &'static str> {
        let has_bandwidth = self.bandwidth.is_some();
        match self.runtime {
            Runtime::Sim if !self.isolated => Ok(Mode::Sim { wire: self.wire }),
            Runtime::Sim if has_bandwidth => Err(
                "isolated members cannot have a bandwidth: their timers would not wait for a narrow one",
            ),
            Runtime::Sim => Ok(Mode::Isolated),
            _ if self.isolated => Err("isolated members need the runtime sim"),
            _ if has_bandwidth => Err("a bandwidth needs the runtime sim"),
            Runtime::Actors => Ok(Mode::Actors { wire: self.wire }),
            Runtime::Direct => self.direct_mode(),
        }
    }

    fn direct_mode(&self) -> Result<Mode, &'static str> {
        if self.pace == Pace::Eager {
            return Err("the direct runtime has no eager pace; use actors or sim");
        }
        if self.wire {
            return Err("the direct runtime sends no messages to put on a wire; use actors or sim");
        }
        if self.faults != Faults::default() || !self.crashes.is_empty() {
            return Err(NO_FAULTS_ON_DIRECT);
        }
        Ok(Mode::Direct)
    }

    fn procedure(&self, mode: Mode) -> Procedure {
        let polls = match self.pace {
            Pace::Lockstep => self.polls.unwrap_or(DEFAULT_POLLS),
            Pace::Eager => 0,
        };
        let tally = match (mode, self.pace) {
            (Mode::Direct, _) => TallyMode::Shared,
            (Mode::Isolated, _) | (_, Pace::Eager) => TallyMode::Each,
            _ => self.tally.unwrap_or_default(),
        };
        let depth = self.enumeration_depth.unwrap_or(DEFAULT_ENUMERATION_DEPTH.into());
        Procedure {
            pace: self.pace,
            admission: self.admission,
            preempt: self.preempt,
            polls,
            effort: self.effort.unwrap_or(DEFAULT_EFFORT),
            method: Method { election: self.election, depth: depth as u8 },
            tally,
        }
    }

    /// The most bidders that sit whole; `None` if any number do.
    pub(crate) fn committee_size(&self) -> Option<usize> {
        let is_the_papers = self.pace == Pace::Eager || self.polls == Some(0);
        self.committee.unwrap_or(if is_the_papers { None } else { Some(DEFAULT_COMMITTEE) })
    }

    fn check_network(&self) -> Result<(), String> {
        let Faults { loss, duplicate, corrupt, least_delay, most_delay } = self.faults;
        for (name, chance) in [("loss", loss), ("duplicate", duplicate), ("corrupt", corrupt)] {
            if !(0.0..=1.0).contains(&chance) {
                return Err(format!("{name} must be a probability from 0 to 1, not {chance}"));
            }
        }
        if let Some(lease) = self.lease {
            if lease < Duration::from_millis(1) || lease > Duration::from_secs(86_400) {
                return Err("lease must be from 1 ms to a day".into());
            }
            if least_delay > lease / 4 {
                let why =
                    "the least delay is over a quarter of the lease, so no seat could be kept";
                return Err(why.into());
            }
        }
        if least_delay > most_delay || most_delay > Duration::from_secs(3600) {
            return Err("delay must go from its least to its most, within an hour".into());
        }
        if self.bandwidth.is_some_and(|bits| bits < 1000) {
            return Err("bandwidth must be at least 1000 bits a second".into());
        }
        Ok(())
    }

    fn check_rule_name(&self) -> Result<(), String> {
        let Some(rule) = &self.custom_rule else { return Ok(()) };
        let name = &rule.name;
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(format!(
                "the name of an election rule must be visible text on one line, not {name:?}"
            ));
        }
        Ok(())
    }

    fn check_counts(&self) -> Result<(), &'static str> {
        if self.polls.is_some_and(|polls| polls > 100_000) {
            return Err("polls must be at most 100000");
        }
        if self.committee.flatten().is_some_and(|size| size < 2) {
            return Err("a committee must have at least 2 tenants");
        }
        if self.effort.is_some_and(|percent| percent > 1_000_000) {
            return Err("effort must be at most 1000000");
        }
        if self.threads.is_some_and(|threads| !(1..=1024).contains(&threads)) {
            return Err("threads must be from 1 to 1024");
        }
        if self.enumeration_depth.is_some_and(|depth| !(2..=6).contains(&depth)) {
            return Err("the enumeration depth must be from 2 to 6");
        }
        Ok(())
    }
}
