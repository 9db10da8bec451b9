//! The boundary around users' code: it catches their panics, and shows when a call is under way.

use std::{
    cell::RefCell,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;

use crate::model::NodeId;

thread_local! {
    /// Where this thread counts its calls into users' code, if anyone watches it.
    static CALLS: RefCell<Option<Arc<UserCalls>>> = const { RefCell::new(None) };
}

/// Counts a thread's entries into users' code and its returns, so the count is odd during a call.
/// Another thread, which has a clock, can then tell a call that never returns.
#[derive(Debug, Default)]
#[repr(align(128))]
pub struct UserCalls {
    count: AtomicU64,
    contest: Mutex<Option<NodeId>>,
}

impl UserCalls {
    /// Counts here the calls that this thread makes while it runs `body`.
    pub fn count_during(self: &Arc<Self>, body: impl FnOnce()) {
        let outer = CALLS.replace(Some(self.clone()));
        body();
        CALLS.set(outer);
    }

    /// A number that stays the same for as long as the present call lasts, if there is one.
    pub fn present_call(&self) -> Option<u64> {
        let count = self.count.load(Relaxed);
        (count % 2 == 1).then_some(count)
    }

    /// The node whose contest is being decided, if the present call is one of an election rule.
    pub fn present_contest(&self) -> Option<NodeId> {
        *self.contest.lock()
    }
}

/// Records whether this thread is inside users' code, and says whether that is a change.
fn set_inside(is_inside: bool) -> bool {
    let changed = CALLS.try_with(|calls| {
        let Some(calls) = &*calls.borrow() else { return false };
        let count = calls.count.load(Relaxed);
        let is_change = (count % 2 == 1) != is_inside;
        if is_change {
            calls.count.store(count + 1, Relaxed);
        }
        is_change
    });
    changed.unwrap_or(false)
}

/// Ends a call when it is dropped, so also if the call panics.
struct OpenCall {
    is_outermost: bool,
}

impl Drop for OpenCall {
    fn drop(&mut self) {
        if self.is_outermost {
            set_inside(false);
        }
    }
}

/// Runs a call into users' code. A call within another counts as part of the outer one.
pub(crate) fn user_code<T>(call: impl FnOnce() -> T) -> T {
    let _call = OpenCall { is_outermost: set_inside(true) };
    call()
}

/// Runs users' code. A panic becomes its message.
pub(crate) fn guarded<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_panic(|| user_code(call))
}

/// Like `guarded`, for an election rule that decides the contest on this node.
pub(crate) fn guarded_contest<T>(node: NodeId, call: impl FnOnce() -> T) -> Result<T, String> {
    show_contest(Some(node));
    let result = guarded(call);
    show_contest(None);
    result
}

fn show_contest(node: Option<NodeId>) {
    CALLS.with_borrow(|calls| {
        if let Some(calls) = calls {
            *calls.contest.lock() = node;
        }
    });
}

/// Runs the senate's own code, which may call users' code. A panic becomes its message.
pub(crate) fn catch_panic<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        format!("it panicked: {}", text.unwrap_or("no message"))
    })
}
