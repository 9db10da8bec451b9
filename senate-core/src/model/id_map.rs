//! A map by tenant id. The founders, who are there from the start, lie in an array. Later tenants lie in a
//! tree, so the map does not grow with those who have left.

use std::collections::BTreeMap;

use super::{Founders, TenantId};

/// Values by tenant, iterated in id order.
#[derive(Clone, Debug)]
pub struct IdMap<T> {
    /// By their positions in `ids`.
    founders: Vec<Option<T>>,
    ids: Founders,
    latecomers: BTreeMap<TenantId, T>,
}

impl<T> FromIterator<T> for IdMap<T> {
    fn from_iter<I: IntoIterator<Item = T>>(founders: I) -> Self {
        let founders: Vec<_> = founders.into_iter().map(Some).collect();
        Self { ids: Founders::all(founders.len()), founders, latecomers: BTreeMap::new() }
    }
}

impl<T> IdMap<T> {
    /// It takes a value for each of these founders.
    pub(crate) fn of_founders(ids: Founders, values: impl IntoIterator<Item = T>) -> Self {
        Self { ids, ..Self::from_iter(values) }
    }

    pub(crate) fn get(&self, id: TenantId) -> Option<&T> {
        match self.ids.position(id) {
            Some(position) => self.founders[position].as_ref(),
            None => self.latecomers.get(&id),
        }
    }

    pub(crate) fn get_mut(&mut self, id: TenantId) -> Option<&mut T> {
        match self.ids.position(id) {
            Some(position) => self.founders[position].as_mut(),
            None => self.latecomers.get_mut(&id),
        }
    }

    pub(crate) fn insert(&mut self, id: TenantId, value: T) {
        match self.ids.position(id) {
            Some(position) => self.founders[position] = Some(value),
            None => {
                self.latecomers.insert(id, value);
            }
        }
    }

    pub(crate) fn remove(&mut self, id: TenantId) -> Option<T> {
        match self.ids.position(id) {
            Some(position) => self.founders[position].take(),
            None => self.latecomers.remove(&id),
        }
    }

    pub(crate) fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.founders.iter_mut().flatten().chain(self.latecomers.values_mut())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (TenantId, &T)> {
        let founders = self.ids.ids().zip(&self.founders);
        founders
            .filter_map(|(id, slot)| Some((id, slot.as_ref()?)))
            .chain(self.latecomers.iter().map(|(id, value)| (*id, value)))
    }
}
