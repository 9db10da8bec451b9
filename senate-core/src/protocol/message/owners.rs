//! Which host each tenant lives on, in a senate across processes.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::TenantId;

/// Hosts are numbered in the order in which their names first joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct HostId(pub(crate) u32);

/// How the tenant ids of one file are shared among its parts. Each part has a range of the founders,
/// unless they have [`Shares`]. The timeline's tenants go to the parts in turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Split {
    pub(crate) parts: u32,
    pub(crate) founders: u32,
    /// The founders and the timeline's tenants together.
    pub(crate) tenants: u32,
}

impl Split {
    pub(crate) fn is_in_file(self, id: TenantId) -> bool {
        id.0 < self.tenants
    }

    /// `None` for a tenant that is not in the file.
    fn part_of(self, TenantId(id): TenantId) -> Option<u32> {
        if id < self.founders {
            Some((u64::from(id) * u64::from(self.parts) / u64::from(self.founders)) as u32)
        } else if id < self.tenants {
            id.checked_rem(self.parts)
        } else {
            None
        }
    }
}

/// The part of each founder and of each row, in a file that sits in committees.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Shares {
    pub(crate) founders: Vec<u16>,
    pub(crate) rows: Vec<u16>,
}

/// How the parts share the founders and the rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum PartLayout {
    /// The founders in ranges, and the rows in turn.
    #[default]
    ByNumber,
    ByCommittee(Arc<Shares>),
    /// By committee, but this host has yet to learn how.
    Unknown,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Owners {
    pub(crate) split: Split,
    pub(crate) layout: PartLayout,
    /// The host of each part, once one has joined.
    pub(crate) parts: Vec<Option<HostId>>,
    /// The ids after the file's, in blocks: where each ends, and whose it is.
    pub(crate) blocks: Vec<(TenantId, HostId)>,
}

impl Owners {
    /// `None` for a tenant that is not in the file.
    pub(crate) fn part_of(&self, id: TenantId) -> Option<u32> {
        match &self.layout {
            PartLayout::ByCommittee(shares) if id.0 < self.split.founders => {
                shares.founders.get(id.index()).map(|&part| part.into())
            }
            PartLayout::Unknown => None,
            _ => self.split.part_of(id),
        }
    }

    /// In order.
    #[cfg(any(feature = "nats", test))]
    pub(crate) fn founders_of(&self, part: u32) -> Vec<TenantId> {
        let founders = (0..self.split.founders).map(TenantId);
        founders.filter(|&id| self.part_of(id) == Some(part)).collect()
    }

    /// For a senate of parts, which have all the nodes and links.
    #[cfg(feature = "nats")]
    pub(crate) fn host_of_row(&self, row: crate::model::NodeId) -> Option<HostId> {
        let part = match &self.layout {
            PartLayout::ByCommittee(shares) if row.index() < shares.rows.len() => {
                shares.rows[row.index()].into()
            }
            PartLayout::Unknown => return None,
            _ => row.index() % self.parts.len(),
        };
        *self.parts.get(part)?
    }

    pub(crate) fn host_of(&self, id: TenantId) -> Option<HostId> {
        if self.split.is_in_file(id) {
            return *self.parts.get(self.part_of(id)? as usize)?;
        }
        let block = self.blocks.partition_point(|(end, _)| *end <= id);
        let &(_, host) = self.blocks.get(block)?;
        Some(host)
    }

    /// Hands out the next block, unless the ids have run out.
    #[cfg(feature = "nats")]
    pub(crate) fn grant(&mut self, host: HostId, count: u32) -> Option<std::ops::Range<u32>> {
        let start = self.blocks.last().map_or(self.split.tenants, |(end, _)| end.0);
        let end = start.checked_add(count)?;
        self.blocks.push((TenantId(end), host));
        Some(start..end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_have_even_ranges_of_founders_that_sit_whole() {
        for (parts, founders) in [(1, 5), (2, 7), (5, 3), (7, 100), (3, 0)] {
            let split = Split { parts, founders, tenants: founders };
            let owners = Owners { split, ..Owners::default() };
            let start = |part: u32| (founders * part).div_ceil(parts);
            for part in 0..parts {
                let range: Vec<_> = (start(part)..start(part + 1)).map(TenantId).collect();
                assert_eq!(owners.founders_of(part), range, "{split:?}");
            }
        }
    }
}
