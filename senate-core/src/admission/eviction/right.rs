//! What a challenger may do to seated tenants.

use std::{collections::BTreeSet, sync::Arc};

use serde::{Deserialize, Serialize, Serializer};

use super::{tuning::TUNING, victims::Victim};
use crate::model::{Priority, TenantId, fixed_size_items};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Right {
    /// It may evict those below its priority and, if `by_worth`, equals that are worth clearly less.
    Evict { priority: Priority, by_worth: bool },
    /// It may ask any but the `fixed` to move, with at most `most` placements in all.
    Move {
        #[serde(serialize_with = "shared_ids")]
        fixed: Arc<BTreeSet<TenantId>>,
        most: u32,
    },
}

fn shared_ids<S: Serializer>(ids: &Arc<BTreeSet<TenantId>>, to: S) -> Result<S::Ok, S::Error> {
    fixed_size_items(&**ids, to)
}

impl Right {
    pub(super) fn evicts(&self) -> bool {
        matches!(self, Self::Evict { .. })
    }

    /// Whether a challenger of this worth may displace all these victims together.
    pub(super) fn allows(&self, worth: f64, victims: &[Victim<'_>]) -> bool {
        let holders = victims.iter().map(|victim| victim.holder);
        match *self {
            Self::Evict { priority, .. } => {
                let mut equals = holders.filter(|holder| holder.priority == priority).peekable();
                equals.peek().is_none()
                    || TUNING.margin * equals.map(|holder| holder.worth).sum::<f64>() < worth
            }
            Self::Move { most, .. } => holders.map(|holder| holder.instances).sum::<u32>() <= most,
        }
    }
}
