//! One host's part of an outcome, as it travels, and the outcome that all the parts make.

mod host;
mod join;
mod tenant;
mod totals;

pub use host::{Excerpt, ExcerptScope, ExcerptSource};
