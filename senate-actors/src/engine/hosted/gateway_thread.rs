//! The thread that runs a host's gateway, and its clock.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        mpsc::{Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use senate_core::{
    RunError,
    internal::{
        Address, ClerkLease, Dispatch, ExcerptScope, ExcerptSource, Gateway, GatewayOutput, HostId,
        HostProgress, Note, Register, SealedEnvelope,
    },
};
use tokio::sync::{mpsc::UnboundedSender, oneshot};

use crate::engine::{
    Status,
    actors::{Actors, Export},
};

/// How long a host that leaves waits for its hook to stop what runs.
pub(super) const LEAVE_TIMEOUT: Duration = Duration::from_secs(10);
/// The thread takes up to this many inputs before it sends, so that they share envelopes.
const INPUTS_AT_ONCE: usize = 64;

pub(super) enum GatewayInput {
    /// What this host's members have for others.
    Exports(Vec<Export>),
    Apply(Box<Dispatch>),
    /// The handle asks whom the senate is waiting for.
    Inquire,
    Envelope(Vec<u8>),
    Register(Register),
    Lease(ClerkLease),
    /// Whether the server can be reached.
    Connected(bool),
    /// With `down`, the hosts that it stands in for, the answer holds the makings of an excerpt too.
    Snapshot {
        down: Option<Vec<HostId>>,
        answer: oneshot::Sender<HostSnapshot>,
    },
    /// The host cannot go on, for this reason.
    Fail(String),
    Stop,
}

pub(super) struct HostSnapshot {
    pub(super) progress: HostProgress,
    pub(super) excerpt: Option<(ExcerptSource, ExcerptScope)>,
}

pub(super) struct GatewayThread {
    pub(super) gateway: Gateway,
    pub(super) actors: Actors,
    pub(super) status: Arc<Status>,
    pub(super) to_network: UnboundedSender<SealedEnvelope>,
    pub(super) tick: Duration,
}

impl GatewayThread {
    pub(super) fn run(mut self, inputs: Receiver<GatewayInput>) {
        if !self.actors.have_started() {
            return;
        }
        let why = match catch_unwind(AssertUnwindSafe(|| self.serve(&inputs))) {
            Ok(Ok(())) => return,
            Ok(Err(why)) => why,
            Err(_) => RunError::Stopped("its gateway panicked".into()),
        };
        // The other hosts will give this one's room to others, so its hook must stop what runs.
        self.actors.leave(LEAVE_TIMEOUT);
        self.status.fail_with(why);
    }

    fn serve(&mut self, inputs: &Receiver<GatewayInput>) -> Result<(), RunError> {
        let mut next_tick = Instant::now() + self.tick;
        loop {
            self.flush();
            let until_tick = next_tick.saturating_duration_since(Instant::now());
            let first = match inputs.recv_timeout(until_tick) {
                Ok(input) => Some(input),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            for input in first.into_iter().chain(inputs.try_iter()).take(INPUTS_AT_ONCE) {
                match input {
                    GatewayInput::Exports(exports) => self.export(exports)?,
                    GatewayInput::Apply(dispatch) => self.gateway.apply(*dispatch),
                    GatewayInput::Inquire => {
                        self.status.record([Note::WaitingFor(vec![Address::Clerk])])
                    }
                    GatewayInput::Envelope(envelope) => self.gateway.receive(&envelope),
                    GatewayInput::Register(register) => self.gateway.update_register(register),
                    GatewayInput::Lease(lease) => self.gateway.update_lease(lease),
                    GatewayInput::Connected(is_connected) => {
                        self.gateway.set_connected(is_connected)
                    }
                    GatewayInput::Snapshot { down, answer } => {
                        let _ = answer.send(self.snapshot(down));
                    }
                    GatewayInput::Fail(why) => return Err(RunError::Stopped(why)),
                    GatewayInput::Stop => {
                        self.flush();
                        return Ok(());
                    }
                }
            }
            let now = Instant::now();
            if now >= next_tick {
                // A stopped process does not make up for missed ticks, since it has heard nobody meanwhile.
                next_tick = (next_tick + self.tick).max(now + self.tick / 2);
                if self.actors.are_ready_for_tick() {
                    self.gateway.tick_members();
                }
                self.gateway.tick();
            }
        }
    }

    fn export(&mut self, exports: Vec<Export>) -> Result<(), RunError> {
        for export in exports {
            match export {
                Export::Message(from, to, message) => self.gateway.send(from, to, message),
                Export::Finding(note) => self.gateway.share_finding(note),
                Export::Failure(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn snapshot(&mut self, down: Option<Vec<HostId>>) -> HostSnapshot {
        // The journal must have every note that the gateway's progress counts on.
        self.flush();
        let excerpt = down.map(|down| {
            let source = self.status.with_journal(|journal| journal.source());
            (source, self.gateway.scope(&down))
        });
        HostSnapshot { progress: self.gateway.progress(), excerpt }
    }

    fn flush(&mut self) {
        let GatewayOutput { newcomers, notes, messages, envelopes } = self.gateway.take_output();
        if let Some(own_slot) = self.status.threads.last() {
            own_slot.publish(&self.gateway.counts);
        }
        for envelope in envelopes {
            // If the network thread has ended, it has sent the reason.
            let _ = self.to_network.send(envelope);
        }
        self.actors.import(newcomers, notes, messages);
    }
}
