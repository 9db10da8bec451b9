//! Whose code each thread is in, to name a call that never returns.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use senate_core::{
    NodeId,
    internal::{Address, Counts, TenantId},
};

use super::Status;

/// What one thread tells the others. Only that thread writes to it.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct ThreadStatus {
    /// A serial number, and whose code is running: 2 bits of kind and 32 of id.
    call: AtomicU64,
    pub(super) counts: [AtomicU64; Counts::LEN],
}

impl ThreadStatus {
    const SERIAL: u64 = 1 << 34;

    /// `Address::Clerk` stands for no user code.
    #[inline]
    pub(crate) fn enter(&self, address: Address) {
        let who = match address {
            Address::Clerk | Address::User => 0,
            Address::Node(id) => 1 << 32 | id.index() as u64,
            Address::Tenant(id) => 2 << 32 | id.index() as u64,
        };
        let serial = (self.call.load(Relaxed) | (Self::SERIAL - 1)).wrapping_add(1);
        self.call.store(serial | who, Relaxed);
    }

    fn caller(call: u64) -> Option<Address> {
        match (call >> 32 & 3, call as u32 as usize) {
            (1, id) => Some(Address::Node(NodeId::new(id))),
            (2, id) => Some(Address::Tenant(TenantId::new(id))),
            _ => None,
        }
    }

    /// `counts` are this thread's totals.
    #[inline]
    pub(crate) fn publish(&self, counts: &Counts) {
        self.counts.iter().zip(counts.0).for_each(|(shown, count)| shown.store(count, Relaxed));
    }
}

/// When each thread's present call was first seen.
pub(super) struct Watch(Vec<(u64, Instant)>);

impl Watch {
    pub(super) fn new(status: &Status) -> Self {
        Self(
            status
                .threads
                .iter()
                .map(|thread| (thread.call.load(Relaxed), Instant::now()))
                .collect(),
        )
    }

    /// Those whose code has been in one call for at least `limit`.
    pub(super) fn stuck(&mut self, status: &Status, limit: Duration) -> Vec<Address> {
        let mut stuck = Vec::new();
        for (thread, (seen, since)) in status.threads.iter().zip(&mut self.0) {
            let call = thread.call.load(Relaxed);
            if call != *seen {
                (*seen, *since) = (call, Instant::now());
            } else if since.elapsed() >= limit {
                stuck.extend(ThreadStatus::caller(call));
            }
        }
        stuck
    }
}
