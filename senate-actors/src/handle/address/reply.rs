//! Answers that come once the senate has settled.
//!
//! actix's own kinds of late answer need a runtime, or poll every open one at each wake-up.

use std::{
    cell::RefCell,
    collections::VecDeque,
    future::poll_fn,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, ready},
};

use actix::{
    Actor, Message,
    dev::{MessageResponse, OneshotSender},
};

type Boxed<T> = Pin<Box<dyn Future<Output = T>>>;

/// The answers that senders wait for. Each is a future that sends its result.
#[derive(Default)]
pub(super) struct Replies {
    /// Those that have never been polled.
    new: RefCell<Vec<Boxed<()>>>,
    /// In the order of their messages, which is the order in which the senate settles them.
    waiting: RefCell<VecDeque<Boxed<()>>>,
}

impl Replies {
    pub(super) fn later<T>(self: &Rc<Self>, result: impl Future<Output = T> + 'static) -> Reply<T> {
        Reply { result: Box::pin(result), replies: self.clone() }
    }

    /// Sends the answers that are known. It is ready when none is left.
    pub(super) fn poll(&self, context: &mut Context<'_>) -> Poll<()> {
        let mut waiting = self.waiting.borrow_mut();
        // The first poll starts a wait's deadline, which must not wait for those of earlier changes.
        for mut reply in self.new.take() {
            if reply.as_mut().poll(context).is_pending() {
                waiting.push_back(reply);
            }
        }
        while let Some(oldest) = waiting.front_mut() {
            ready!(oldest.as_mut().poll(context));
            waiting.pop_front();
        }
        Poll::Ready(())
    }
}

/// What a handler returns for an answer that is not known yet.
pub struct Reply<T> {
    result: Boxed<T>,
    replies: Rc<Replies>,
}

impl<A: Actor, M: Message<Result = T>, T: 'static> MessageResponse<A, M> for Reply<T> {
    fn handle(self, _: &mut A::Context, sender: Option<OneshotSender<T>>) {
        let Some(mut sender) = sender else { return };
        let mut result = self.result;
        let reply = async move {
            let wanted = poll_fn(|context| {
                if sender.poll_closed(context).is_ready() {
                    return Poll::Ready(None);
                }
                result.as_mut().poll(context).map(Some)
            });
            if let Some(result) = wanted.await {
                let _ = sender.send(result);
            }
        };
        self.replies.new.borrow_mut().push(Box::pin(reply));
    }
}
