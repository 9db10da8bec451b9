//! What an application's actors send to a senate, and what they get from it.

use actix::{Message, Recipient};
use senate_core::{Applied, Change, Event, Outcome, RunError};

/// Asks a [`SenateActor`](crate::SenateActor) to make a change. The answer comes once the change has had
/// its full effect, and is the one that [`Senate::request`](crate::Senate::request) gives.
///
/// Changes take effect in the order in which they are sent, so there is no need to await one before
/// sending the next. `do_send` discards the answer, even if that is an error.
#[derive(Debug)]
pub struct ApplyChange(pub Change);

impl Message for ApplyChange {
    type Result = Result<Applied, RunError>;
}

/// Asks a [`SenateActor`](crate::SenateActor) for the last settled state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GetOutcome {
    /// Once every change that was sent before has had its full effect.
    Settled,
    /// At once.
    Snapshot,
}

impl Message for GetOutcome {
    type Result = Result<Outcome, RunError>;
}

/// Has a [`SenateActor`](crate::SenateActor) send a recipient the events from now on, which include all
/// those of any change that is sent after this message.
///
/// The recipient gets them in order, each once it has handled the one before. The rest queue up, so a
/// slow recipient loses none and holds up nobody. One that has stopped is dropped at its next event.
#[derive(Debug)]
pub struct Subscribe(pub Recipient<SenateEvent>);

impl Message for Subscribe {
    type Result = Result<(), RunError>;
}

/// An event, as the recipient of a [`Subscribe`] gets it.
#[derive(Clone, Debug)]
pub struct SenateEvent(pub Event);

impl Message for SenateEvent {
    type Result = ();
}

/// Has a [`SenateActor`](crate::SenateActor) drop its senate, and answer once that is done.
///
/// Changes that have not settled by then fail with [`RunError::Stopped`], as do all later requests.
/// Subscribers still get the events that have happened.
#[derive(Clone, Copy, Debug)]
pub struct ShutDown;

impl Message for ShutDown {
    type Result = ();
}
