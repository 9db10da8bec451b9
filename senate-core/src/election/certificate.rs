//! Proof that a whole roster endorsed one roll.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::ballot::Ballot;
use crate::model::{
    Amount, Digest, Measured, NodeId, Scope, SittingNo, TenantId, digest, fixed_size_items,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Endorsement {
    pub(crate) by: TenantId,
    pub(crate) roll: Digest,
}

pub(crate) fn roll_digest<'a>(
    sitting: SittingNo,
    ballots: impl Iterator<Item = &'a Ballot>,
) -> Digest {
    digest(sitting, ballots)
}

/// It covers a committee's territory too, since that says which nodes the ballots mean.
pub(crate) fn roster_digest(roster: impl Iterator<Item = TenantId>, scope: &Scope) -> Digest {
    digest(scope, roster)
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Certificate {
    pub(crate) sitting: SittingNo,
    /// How its ballots number the nodes.
    pub(crate) scope: Scope,
    /// In id order, as are the endorsements.
    pub(crate) roll: Measured<Vec<Ballot>>,
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) endorsements: Vec<Endorsement>,
    /// Nodes that share this value check it once between them.
    #[serde(skip)]
    endorsed_by: OnceLock<Option<Digest>>,
}

impl Certificate {
    pub(crate) fn new<'a>(
        sitting: SittingNo,
        roll: impl Iterator<Item = &'a Ballot>,
        mut endorsements: Vec<Endorsement>,
    ) -> Self {
        endorsements.sort_unstable_by_key(|endorsement| endorsement.by);
        let roll = Measured::new(roll.cloned().collect());
        Self { sitting, scope: Scope::default(), roll, endorsements, endorsed_by: OnceLock::new() }
    }

    pub(crate) fn numbered_by(self, scope: &Scope) -> Self {
        Self { scope: scope.clone(), ..self }
    }

    /// Whether exactly this roster wrote the roll and endorsed it.
    pub(crate) fn is_complete_for(&self, roster: Digest) -> bool {
        self.endorsing_roster() == Some(roster)
    }

    /// The digest of the roll's authors, if each of them has endorsed the roll and nobody else has.
    fn endorsing_roster(&self) -> Option<Digest> {
        *self.endorsed_by.get_or_init(|| {
            let roll = roll_digest(self.sitting, self.roll.iter());
            let authors = self.roll.iter().map(|ballot| ballot.author);
            let expected = authors.clone().map(|by| Endorsement { by, roll });
            if expected.eq(self.endorsements.iter().copied()) {
                Some(roster_digest(authors, &self.scope))
            } else {
                None
            }
        })
    }

    pub(crate) fn roll(&self) -> &[Ballot] {
        &self.roll
    }

    /// Whether it is endorsed, and a ballot in it displaces the tenant.
    pub(crate) fn displaces(&self, tenant: TenantId) -> bool {
        self.endorsing_roster().is_some()
            && self.roll.iter().any(|ballot| ballot.displaces.contains(&tenant))
    }

    /// What the tenant won on the node.
    pub(crate) fn agreed(&self, tenant: TenantId, node: NodeId) -> Option<&[Amount]> {
        self.ballot(tenant)?.demand_on(self.scope.local(node)?)
    }

    pub(crate) fn ballot(&self, tenant: TenantId) -> Option<&Ballot> {
        // When all tenants sit, each is at the position of its id.
        let at = match self.endorsements.get(tenant.index()) {
            Some(endorsement) if endorsement.by == tenant => tenant.index(),
            _ => self
                .endorsements
                .binary_search_by_key(&tenant, |endorsement| endorsement.by)
                .ok()?,
        };
        self.roll.get(at).filter(|ballot| ballot.author == tenant)
    }
}
