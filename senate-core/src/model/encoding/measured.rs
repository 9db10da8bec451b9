//! Large values whose size is known without a walk over them.
//!
//! Every message is counted as it is sent, and thousands of messages may share one list of all nodes
//! or all ballots. Mark such a list with `fixed_size_items` if its items are all alike, and wrap it
//! in `Measured` if they are not. Neither changes its bytes.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    fmt,
    ops::Deref,
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::encoder::{encoded_size, serialize_with_size};

/// The bytes that give the length of a list or map.
const LENGTH: u64 = size_of::<u64>() as u64;

/// For `#[serde(serialize_with)]` on a list, set or map whose items all take the same number of
/// bytes. Counting it then costs as much as counting one item.
#[inline]
pub(crate) fn fixed_size_items<'a, C, S>(items: &'a C, serializer: S) -> Result<S::Ok, S::Error>
where
    C: Serialize,
    &'a C: IntoIterator<Item: Serialize, IntoIter: ExactSizeIterator>,
    S: Serializer,
{
    let mut all = items.into_iter();
    let count = all.len() as u64;
    let item_size = match all.next() {
        Some(first) => encoded_size(&first),
        None => 0,
    };
    serialize_with_size(items, LENGTH + count * item_size, serializer)
}

/// A value that remembers its encoded size. It reads like the value itself. A list or map can also be
/// changed in place, at the cost of measuring the items that change.
#[derive(Clone)]
pub(crate) struct Measured<T> {
    value: T,
    size: u64,
}

impl<T: Serialize> Measured<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { size: encoded_size(&value), value }
    }

    pub(crate) fn into_inner(self) -> T {
        self.value
    }
}

impl<T: Serialize> Measured<Vec<T>> {
    pub(crate) const fn empty() -> Self {
        Self { value: Vec::new(), size: LENGTH }
    }

    pub(crate) fn push(&mut self, item: T) {
        self.size += encoded_size(&item);
        self.value.push(item);
    }

    /// Puts `item` at `index`, and returns the item that was there.
    pub(crate) fn replace(&mut self, index: usize, item: T) -> T {
        self.size += encoded_size(&item);
        let old = std::mem::replace(&mut self.value[index], item);
        self.size -= encoded_size(&old);
        old
    }

    /// Takes all the items of `other`. The shorter list moves to the end of the longer, so that
    /// merging up a deep tree does not copy everything at each level.
    pub(crate) fn merge(&mut self, other: &mut Self) {
        if other.len() > self.len() {
            std::mem::swap(self, other);
        }
        if !other.is_empty() {
            self.size += other.size - LENGTH;
            other.size = LENGTH;
            self.value.append(&mut other.value);
        }
    }
}

impl<K: Ord + Serialize, V: Default + PartialEq + Serialize> Measured<BTreeMap<K, V>> {
    /// Changes the value of one key. A missing value starts as the default, and one that ends as the
    /// default is removed.
    pub(crate) fn edit(&mut self, key: K, change: impl FnOnce(&mut V)) {
        let key_size = encoded_size(&key);
        let mut entry = match self.value.entry(key) {
            Entry::Occupied(entry) => {
                self.size -= key_size + encoded_size(entry.get());
                entry
            }
            Entry::Vacant(entry) => {
                let mut value = V::default();
                change(&mut value);
                if value != V::default() {
                    self.size += key_size + encoded_size(entry.insert(value));
                }
                return;
            }
        };
        change(entry.get_mut());
        if *entry.get() == V::default() {
            entry.remove();
        } else {
            self.size += key_size + encoded_size(entry.get());
        }
    }
}

impl<T> Deref for Measured<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'a, T> IntoIterator for &'a Measured<Vec<T>> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.value.iter()
    }
}

impl<T: Default + Serialize> Default for Measured<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Measured<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

impl<T: Serialize> Serialize for Measured<T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_with_size(&self.value, self.size, serializer)
    }
}

/// The size does not travel. The receiver measures for itself, so no sender can misstate it.
impl<'de, T: Serialize + Deserialize<'de>> Deserialize<'de> for Measured<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::new(T::deserialize(deserializer)?))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::model::{
        Random,
        encoding::{decoder::decode_exactly, encoder::to_bytes},
    };

    /// A number that counts how often it is serialized.
    struct Watched<'a>(&'a Cell<u32>);

    impl Serialize for Watched<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.0.set(self.0.get() + 1);
            serializer.serialize_u16(7)
        }
    }

    #[test]
    fn counting_walks_neither_kind_of_list() {
        #[derive(Serialize)]
        struct Both<'a> {
            #[serde(serialize_with = "fixed_size_items")]
            alike: Vec<Watched<'a>>,
            measured: Measured<Vec<Watched<'a>>>,
        }
        let visits = Cell::new(0);
        let list = || (0..1000).map(|_| Watched(&visits)).collect::<Vec<_>>();
        let both = Both { alike: list(), measured: Measured::new(list()) };

        visits.set(0);
        assert_eq!(encoded_size(&both), 2 * (8 + 2000));
        assert_eq!(visits.get(), 1);
        assert_eq!(to_bytes(&both), to_bytes((list(), list())));
    }

    #[test]
    fn a_size_stays_true_through_every_change() {
        let mut random = Random::new(1);
        let mut list = Measured::new(vec![String::new()]);
        let mut other = Measured::empty();
        let mut map = Measured::<BTreeMap<usize, String>>::default();
        for _ in 0..500 {
            let text = "x".repeat(random.below(3));
            match random.below(5) {
                0 => list.push(text),
                1 => other.push(text),
                2 => drop(list.replace(random.below(list.len()), text)),
                3 => list.merge(&mut other),
                _ => map.edit(random.below(4), |value| *value = text),
            }
            assert!(map.values().all(|value| !value.is_empty()));
            let all = (&list, &other, &map);
            assert_eq!(encoded_size(&all), to_bytes(all).len() as u64);
        }
        let decoded: Measured<Vec<String>> = decode_exactly(&to_bytes(&list)).unwrap();
        assert_eq!((decoded.size, decoded.into_inner()), (list.size, list.into_inner()));
    }
}
