//! The thread that runs a host's gateway, and its clock.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        mpsc::{Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use senate_core::internal::{
    Address, Dispatch, Effects, Gateway, Holder, HostId, Note, Register, Scope, Source, View,
};
use tokio::sync::{mpsc::UnboundedSender, oneshot};

use crate::engine::{
    Status,
    actors::{Actors, Export},
};

/// It takes up to this many inputs before it sends, so that they share envelopes.
const INPUTS_AT_ONCE: usize = 64;

pub(super) enum Input {
    Exports(Vec<Export>),
    Apply(Box<Dispatch>),
    Inquire,
    Envelope(Vec<u8>),
    Register(Register),
    Holder(Holder),
    /// Whether the server can be reached.
    InTouch(bool),
    /// With the hosts that are down, it also gives what an excerpt is made from.
    Ask(Option<Vec<HostId>>, oneshot::Sender<(View, Option<(Source, Scope)>)>),
    /// The host cannot go on.
    Fail(String),
    Stop,
}

pub(super) struct Gate {
    pub(super) gateway: Gateway,
    pub(super) actors: Actors,
    pub(super) status: Arc<Status>,
    pub(super) outgoing: UnboundedSender<(Arc<str>, Vec<u8>)>,
    pub(super) tick: Duration,
}

impl Gate {
    pub(super) fn run(mut self, inputs: Receiver<Input>) {
        if !self.actors.have_started() {
            return;
        }
        let ended = catch_unwind(AssertUnwindSafe(|| self.serve(&inputs)));
        if let Err(why) = ended.unwrap_or_else(|_| Err("its gateway panicked".into())) {
            // The other hosts will give its room to others.
            self.actors.leave(super::FAREWELL);
            self.status.fail(why);
        }
    }

    fn serve(&mut self, inputs: &Receiver<Input>) -> Result<(), String> {
        let mut next_tick = Instant::now() + self.tick;
        loop {
            self.flush();
            let first =
                match inputs.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                    input => input.ok(),
                };
            for input in first.into_iter().chain(inputs.try_iter()).take(INPUTS_AT_ONCE) {
                match input {
                    Input::Fail(why) => return Err(why),
                    Input::Stop => {
                        self.flush();
                        return Ok(());
                    }
                    input => self.take(input),
                }
            }
            let now = Instant::now();
            if now >= next_tick {
                // Ticks that a stopped process has missed are not made up for: it has heard nobody meanwhile.
                next_tick = (next_tick + self.tick).max(now + self.tick / 2);
                self.actors.tick();
                self.gateway.tick();
            }
        }
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::Exports(exports) => exports.into_iter().for_each(|export| match export {
                Export::Message(from, to, message) => self.gateway.send(from, to, message),
                Export::Finding(note) => self.gateway.tell(note),
            }),
            Input::Apply(dispatch) => self.gateway.apply(*dispatch),
            Input::Inquire => self.status.record([Note::WaitingFor(vec![Address::Clerk])]),
            Input::Envelope(envelope) => self.gateway.receive(&envelope),
            Input::Register(register) => self.gateway.read(register),
            Input::Holder(holder) => self.gateway.follow(holder),
            Input::Ask(down, answer) => {
                self.flush();
                let source = |down: Vec<_>| {
                    (self.status.with_journal(|it| it.source()), self.gateway.scope(&down))
                };
                let _ = answer.send((self.gateway.view(), down.map(source)));
            }
            Input::InTouch(is) => self.gateway.set_in_touch(is),
            Input::Fail(_) | Input::Stop => {}
        }
    }

    fn flush(&mut self) {
        let Effects { newcomers, notes, messages, envelopes } = self.gateway.take_effects();
        self.status.threads.last().into_iter().for_each(|own| own.publish(&self.gateway.counts));
        envelopes.into_iter().for_each(|envelope| drop(self.outgoing.send(envelope)));
        self.actors.import(newcomers, notes, messages);
    }
}
