//! How messages cross between hosts.
//!
//! A message has the same bytes here as in a frame. It travels as a *letter*, and all that one host
//! has for another at one time shares a signed *envelope*. Whatever in a message may be large is an
//! *attachment*, which the letter only names by its digest. So an attachment crosses once, however
//! many letters share it or are sent again.

mod attachment;
mod cache;
mod download;
mod envelope;
mod mailer;
mod signatures;

pub use envelope::{EnvelopeHeader, SealedEnvelope};
pub(super) use mailer::Mailer;
