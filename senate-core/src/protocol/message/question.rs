//! What the clerk asks each bidder before and after committees sit. A question changes nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    admission::division::Reach,
    auction::Quote,
    model::{Catalog, Edition, Millis, Ticket},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Question {
    pub(crate) ticket: Ticket,
    pub(crate) edition: Edition,
    pub(crate) now: Millis,
    pub(crate) topic: Topic,
    /// Within one process, this saves the member from asking for that edition.
    #[serde(skip)]
    pub(crate) catalog: Option<Arc<Catalog>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Topic {
    Reach,
    /// On the empty infrastructure, at these prices.
    Ceiling(Quote),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Answer {
    /// Boxed, since the clerk and each member keep the answer, and a ceiling is far smaller.
    Reach(Box<Reach>),
    Ceiling(f64),
}
