//! A map by tenant id. The founders, who are there from the start, lie in an array. Later tenants lie in a
//! tree, so the map does not grow with those who have left.

use std::collections::BTreeMap;

use super::TenantId;

/// Values by tenant, iterated in id order.
#[derive(Clone, Debug)]
pub struct IdMap<T> {
    /// From the id `first` on.
    founders: Vec<Option<T>>,
    first: usize,
    latecomers: BTreeMap<TenantId, T>,
}

impl<T> FromIterator<T> for IdMap<T> {
    fn from_iter<I: IntoIterator<Item = T>>(founders: I) -> Self {
        Self::from_founder(0, founders)
    }
}

impl<T> IdMap<T> {
    pub(crate) fn from_founder(first: usize, founders: impl IntoIterator<Item = T>) -> Self {
        Self {
            founders: founders.into_iter().map(Some).collect(),
            first,
            latecomers: BTreeMap::new(),
        }
    }

    pub(crate) fn get(&self, id: TenantId) -> Option<&T> {
        match self.founders.get(id.index().wrapping_sub(self.first)) {
            Some(slot) => slot.as_ref(),
            None => self.latecomers.get(&id),
        }
    }

    pub(crate) fn get_mut(&mut self, id: TenantId) -> Option<&mut T> {
        match self.founders.get_mut(id.index().wrapping_sub(self.first)) {
            Some(slot) => slot.as_mut(),
            None => self.latecomers.get_mut(&id),
        }
    }

    pub(crate) fn insert(&mut self, id: TenantId, value: T) {
        match self.founders.get_mut(id.index().wrapping_sub(self.first)) {
            Some(slot) => *slot = Some(value),
            None => {
                self.latecomers.insert(id, value);
            }
        }
    }

    pub(crate) fn remove(&mut self, id: TenantId) -> Option<T> {
        match self.founders.get_mut(id.index().wrapping_sub(self.first)) {
            Some(slot) => slot.take(),
            None => self.latecomers.remove(&id),
        }
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.founders.iter_mut().flatten().chain(self.latecomers.values_mut())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (TenantId, &T)> {
        let founders = self.founders.iter().enumerate();
        founders
            .filter_map(|(index, slot)| Some((TenantId::new(self.first + index), slot.as_ref()?)))
            .chain(self.latecomers.iter().map(|(id, value)| (*id, value)))
    }
}
