//! The boundary around users' code.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs user code; a panic becomes its message.
pub(crate) fn guarded<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        format!("it panicked: {}", text.unwrap_or("no message"))
    })
}
