//! The actor that owns a senate's handle.

use std::{
    fmt,
    rc::Rc,
    task::{self, Poll},
};

use actix::{Actor, Context, Handler};
use senate_core::{Applied, Outcome, RunError};

use super::{
    messages::{ApplyChange, GetOutcome, ShutDown, Subscribe},
    reply::{Replies, Reply},
    subscriber::Subscriber,
};
use crate::{engine::shut_down, handle::senate::Senate};

/// The actor behind the address that [`Senate::into_addr`] returns.
///
/// It handles [`ApplyChange`], [`GetOutcome`], [`Subscribe`] and [`ShutDown`]. It has a thread of its
/// own, so it never blocks an arbiter, and its mailbox has no limit. Once the senate has failed or shut
/// down, each request is answered with the [`RunError`] that says so.
///
/// ```
/// use senate_actors::{ApplyChange, Change, Family, GetOutcome, Senate, Settings, Tenant};
///
/// # actix::System::new().block_on(async {
/// let senate = Senate::start(&Family::Paper.generate(1, 0)?, &Settings::new())?.into_addr()?;
/// let submit = ApplyChange(Change::submit("new", Tenant::new(["s1"])));
/// // The outer error is actix's, and the inner one the senate's.
/// let applied = senate.send(submit).await??;
/// assert!(applied.tenant().unwrap().seated);
/// assert_eq!(senate.send(GetOutcome::Settled).await??.seated(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// # }).unwrap();
/// ```
pub struct SenateActor {
    /// `None` once it has shut down.
    senate: Option<Senate>,
    replies: Rc<Replies>,
    subscribers: Vec<Subscriber>,
}

impl SenateActor {
    pub(super) fn new(senate: Senate) -> Self {
        Self { senate: Some(senate), replies: Rc::default(), subscribers: Vec::new() }
    }

    /// Passes on the answers and events that have come. Once no more messages can come, it shuts the
    /// senate down after the last answer, and is ready after the last event.
    pub(super) fn poll(&mut self, has_senders: bool, context: &mut task::Context<'_>) -> Poll<()> {
        let has_answered_all = self.replies.poll(context).is_ready();
        let is_unused = has_answered_all && !has_senders;
        if is_unused {
            self.senate = None;
        }
        let has_senate_ended = self.senate.is_none();
        self.subscribers
            .retain_mut(|subscriber| subscriber.poll(has_senate_ended, context).is_pending());
        if is_unused && self.subscribers.is_empty() { Poll::Ready(()) } else { Poll::Pending }
    }

    fn running_senate(&self) -> Result<&Senate, RunError> {
        let Some(senate) = &self.senate else { return Err(shut_down()) };
        match senate.failure() {
            Some(failure) => Err(failure),
            None => Ok(senate),
        }
    }
}

impl Actor for SenateActor {
    type Context = Context<Self>;
}

impl Handler<ApplyChange> for SenateActor {
    type Result = Reply<Result<Applied, RunError>>;

    fn handle(&mut self, ApplyChange(change): ApplyChange, _: &mut Context<Self>) -> Self::Result {
        let pending = self.running_senate().and_then(|senate| senate.request(change));
        self.replies.later(async move { pending?.await })
    }
}

impl Handler<GetOutcome> for SenateActor {
    type Result = Reply<Result<Outcome, RunError>>;

    fn handle(&mut self, which: GetOutcome, _: &mut Context<Self>) -> Self::Result {
        let senate = self.running_senate();
        match which {
            GetOutcome::Settled => {
                let settled = senate.map(Senate::settled_async);
                self.replies.later(async move { settled?.await })
            }
            GetOutcome::Snapshot => {
                self.replies.later(std::future::ready(senate.map(Senate::snapshot)))
            }
        }
    }
}

impl Handler<Subscribe> for SenateActor {
    type Result = Result<(), RunError>;

    fn handle(&mut self, Subscribe(recipient): Subscribe, _: &mut Context<Self>) -> Self::Result {
        let events = self.running_senate()?.subscribe();
        self.subscribers.push(Subscriber::new(events, recipient));
        Ok(())
    }
}

impl Handler<ShutDown> for SenateActor {
    type Result = ();

    fn handle(&mut self, _: ShutDown, _: &mut Context<Self>) {
        self.senate = None;
    }
}

impl fmt::Debug for SenateActor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SenateActor").finish_non_exhaustive()
    }
}
