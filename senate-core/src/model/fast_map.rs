//! Hash tables with a fixed seed, since this crate uses no ambient randomness.

use std::collections::{HashMap, HashSet};

use foldhash::fast::FixedState;

pub(crate) type FastMap<K, V> = HashMap<K, V, FixedState>;
pub(crate) type FastSet<T> = HashSet<T, FixedState>;
