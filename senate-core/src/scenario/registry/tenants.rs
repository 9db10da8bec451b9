//! Which tenant each name stands for.

use std::{collections::VecDeque, sync::Arc};

use compact_str::CompactString;

use crate::model::{
    FastMap, Names, PackedNames, ScenarioError, ScenarioErrorKind::Conflict, TenantId, fold,
    unknown,
};

/// This many departures of latecomers are remembered.
const DEPARTURES: usize = 4096;

enum FounderNames {
    /// The scenario's own.
    Shared(Arc<Names>),
    /// On a host, which has let go of the scenario.
    Packed(Arc<PackedNames>),
}

impl FounderNames {
    fn find(&self, name: &str) -> Option<usize> {
        match self {
            Self::Shared(names) => names.find(name),
            Self::Packed(names) => names.find(name),
        }
    }

    fn name(&self, index: usize) -> &str {
        match self {
            Self::Shared(names) => names.name(index),
            Self::Packed(names) => names.name(index),
        }
    }
}

/// A founder is there from the start, and a latecomer is submitted later. All keys are folded names.
pub(super) struct TenantNames {
    founders: FounderNames,
    has_founder_left: Vec<bool>,
    founders_present: usize,
    latecomers: FastMap<CompactString, TenantId>,
    /// Tenants that left when their time ran out. A change may have crossed with that, so it is no
    /// error to name one.
    departed: FastMap<CompactString, TenantId>,
    /// The latecomers among those, oldest first.
    departures: VecDeque<(CompactString, TenantId)>,
}

impl TenantNames {
    pub(super) fn new(founders: Arc<Names>) -> Self {
        Self {
            has_founder_left: vec![false; founders.len()],
            founders_present: founders.len(),
            founders: FounderNames::Shared(founders),
            latecomers: FastMap::default(),
            departed: FastMap::default(),
            departures: VecDeque::new(),
        }
    }

    /// `packed` has the same names as its founders.
    pub(super) fn pack_founders(&mut self, packed: Arc<PackedNames>) {
        self.founders = FounderNames::Packed(packed);
    }

    pub(super) fn count(&self) -> usize {
        self.founders_present + self.latecomers.len()
    }

    /// The tenants that are there, in order.
    pub(super) fn ids(&self) -> Vec<TenantId> {
        let founders =
            (0..self.has_founder_left.len()).filter(|&index| !self.has_founder_left[index]);
        let mut ids: Vec<_> = founders.map(TenantId::new).collect();
        ids.extend(self.latecomers.values());
        ids.sort_unstable();
        ids
    }

    /// The tenant of this name, if it is there.
    pub(super) fn find(&self, name: &str) -> Option<TenantId> {
        if let Some(&id) = self.latecomers.get(&fold(name)) {
            return Some(id);
        }
        let founder = self.founders.find(name)?;
        (!self.has_founder_left[founder]).then(|| TenantId::new(founder))
    }

    /// The tenant that a change means by this name.
    pub(super) fn resolve(&self, name: &str) -> Result<TenantId, ScenarioError> {
        if let Some(id) = self.find(name).or_else(|| self.departed.get(&fold(name)).copied()) {
            return Ok(id);
        }
        if self.founders.find(name).is_some() {
            return Err(ScenarioError::of_kind(
                Conflict,
                format!("orchestrator {name:?} has been released"),
            ));
        }
        let mut latecomers: Vec<_> = self.latecomers.keys().cloned().collect();
        latecomers.sort_unstable();
        let founders = (0..self.has_founder_left.len()).map(|index| self.founders.name(index));
        let known = founders.chain(latecomers.iter().map(CompactString::as_str));
        Err(unknown("orchestrator", name, known))
    }

    pub(super) fn add(&mut self, name: &str, id: TenantId) {
        self.latecomers.insert(fold(name), id);
    }

    pub(super) fn release(&mut self, name: &str) -> Result<TenantId, ScenarioError> {
        let id = self.resolve(name)?;
        if self.is_present_founder(id) {
            self.remove_founder(id);
        }
        let name = fold(name);
        self.latecomers.remove(&name);
        self.departed.remove(&name);
        Ok(id)
    }

    /// Frees the name of a tenant that has left by itself, unless the user has released it meanwhile.
    pub(super) fn forget(&mut self, id: TenantId, name: &str) {
        let name = fold(name);
        if self.is_present_founder(id) {
            self.remove_founder(id);
            self.departed.insert(name, id);
        } else if self.latecomers.get(&name) == Some(&id) {
            self.latecomers.remove(&name);
            self.departed.insert(name.clone(), id);
            self.departures.push_back((name, id));
            self.drop_old_departure();
        }
    }

    fn drop_old_departure(&mut self) {
        if self.departures.len() > DEPARTURES
            && let Some((name, id)) = self.departures.pop_front()
            && self.departed.get(&name) == Some(&id)
        {
            self.departed.remove(&name);
        }
    }

    fn is_present_founder(&self, id: TenantId) -> bool {
        self.has_founder_left.get(id.index()) == Some(&false)
    }

    fn remove_founder(&mut self, id: TenantId) {
        self.has_founder_left[id.index()] = true;
        self.founders_present -= 1;
    }
}
