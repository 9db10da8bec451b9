//! The user's commands. Each is taken up only once the one before it has settled, so the outcome does
//! not depend on when they arrive.

use std::collections::VecDeque;

use crate::{
    model::Millis,
    protocol::message::{Command, Note, Outbox},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct CommandQueue {
    waiting: VecDeque<(Option<Millis>, Command)>,
    taken: u64,
    /// What the user was last told.
    is_settled: bool,
}

impl CommandQueue {
    /// For a clerk whose predecessors were given so many commands.
    pub(crate) fn after(taken: u64) -> Self {
        Self { taken, ..Self::default() }
    }

    pub(crate) fn push(&mut self, at: Option<Millis>, command: Command) {
        self.waiting.push_back((at, command));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub(crate) fn taken(&self) -> u64 {
        self.taken
    }

    /// The time of the next command, if it has one.
    pub(crate) fn next_time(&self) -> Option<Millis> {
        self.waiting.front()?.0
    }

    pub(crate) fn take(&mut self) -> Option<Command> {
        let (_, command) = self.waiting.pop_front()?;
        self.taken += 1;
        Some(command)
    }

    pub(crate) fn announce_settled(&mut self, out: &mut Outbox) {
        if !self.is_settled {
            self.is_settled = true;
            out.notes.push(Note::Settled { commands: self.taken });
        }
    }

    /// The clerk is at work on the command with this number, or on what has happened since.
    pub(crate) fn announce_work(&mut self, command: u64, out: &mut Outbox) {
        if self.is_settled {
            self.is_settled = false;
            out.notes.push(Note::Unsettled { command });
        }
    }
}
