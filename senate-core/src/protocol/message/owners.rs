//! Which host each tenant lives on, in a senate across processes.

use serde::{Deserialize, Serialize};

use crate::model::TenantId;

/// Hosts are numbered in the order in which their names first joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct HostId(pub(crate) u32);

/// How the tenant ids of one file are shared among its parts. Each part has a range of the founders,
/// and the timeline's tenants go to the parts in turn.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Split {
    pub(crate) parts: u32,
    pub(crate) founders: u32,
    /// The founders and the timeline's tenants together.
    pub(crate) tenants: u32,
}

impl Split {
    #[cfg(any(feature = "nats", test))]
    pub(crate) fn founders_of(self, part: u32) -> std::ops::Range<u32> {
        let start =
            |part: u64| (u64::from(self.founders) * part).div_ceil(self.parts.into()) as u32;
        start(u64::from(part))..start(u64::from(part) + 1)
    }

    /// `None` for a tenant that is not in the file.
    pub(crate) fn part_of(self, TenantId(id): TenantId) -> Option<u32> {
        if id < self.founders {
            Some((u64::from(id) * u64::from(self.parts) / u64::from(self.founders)) as u32)
        } else if id < self.tenants {
            id.checked_rem(self.parts)
        } else {
            None
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Owners {
    pub(crate) split: Split,
    /// The host of each part, once one has joined.
    pub(crate) parts: Vec<Option<HostId>>,
    /// The ids after the file's, in blocks: where each ends, and whose it is.
    pub(crate) blocks: Vec<(TenantId, HostId)>,
}

impl Owners {
    pub(crate) fn host_of(&self, id: TenantId) -> Option<HostId> {
        if let Some(part) = self.split.part_of(id) {
            return *self.parts.get(part as usize)?;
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
    fn every_founder_is_in_the_range_of_its_part() {
        for (parts, founders) in [(1, 5), (2, 7), (5, 3), (7, 100), (3, 0)] {
            let split = Split { parts, founders, tenants: founders };
            let listed =
                (0..parts).flat_map(|part| split.founders_of(part).map(move |id| (id, part)));
            let asked = (0..founders).map(|id| (id, split.part_of(TenantId(id)).unwrap()));
            assert!(listed.eq(asked), "{split:?}");
        }
    }
}
