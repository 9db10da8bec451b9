//! How much more memory this process may take.

use std::{fs, path::Path};

use senate_core::internal::Allowance;
use sysinfo::System;

pub(crate) fn allowances() -> Vec<Allowance> {
    let mut allowances = Vec::new();
    let mut add = |bytes: Option<u64>, source, is_address_space| {
        if let Some(bytes) = bytes {
            allowances.push(Allowance { bytes, source, is_address_space });
        }
    };
    add(machine(), "the machine has free", false);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    add(cgroup(&groups, Path::new("/sys/fs/cgroup")), "the cgroup's limit leaves", false);
    #[cfg(unix)]
    if let Some(used) = memory_stats::memory_stats() {
        use rustix::process::{Resource, getrlimit};
        let left =
            |resource, used: usize| Some(getrlimit(resource).current?.saturating_sub(used as u64));
        let data = left(Resource::Data, used.physical_mem);
        add(data, "the process's limit (ulimit -d) leaves", false);
        #[cfg(not(target_os = "openbsd"))]
        add(left(Resource::As, used.virtual_mem), "the process's limit (ulimit -v) leaves", true);
    }
    allowances
}

fn machine() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory();
    // Other systems compress memory, or grow their swap as it is needed.
    let memory =
        if cfg!(target_os = "linux") { system.available_memory() } else { system.total_memory() };
    (system.total_memory() > 0).then(|| memory + system.free_swap())
}

/// Where one version of Linux's control groups keeps a group's memory figures.
struct CgroupFiles {
    /// The folder of all groups, below the mount point.
    folder: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The keys in `memory.stat` of cached files, which the kernel can drop.
    cache_keys: [&'static str; 2],
}

const CGROUP_V1: CgroupFiles = CgroupFiles {
    folder: "memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache_keys: ["total_active_file", "total_inactive_file"],
};

const CGROUP_V2: CgroupFiles = CgroupFiles {
    folder: "",
    limit: "memory.max",
    usage: "memory.current",
    cache_keys: ["active_file", "inactive_file"],
};

impl CgroupFiles {
    /// What the group's limit leaves, if it has one.
    fn bytes_left(&self, mount: &Path, group: &Path) -> Option<u64> {
        let folder = mount.join(self.folder).join(group);
        let read = |file| fs::read_to_string(folder.join(file)).unwrap_or_default();
        let number = |text: &str| text.trim().parse::<u64>().ok();
        let limit = number(&read(self.limit))?;
        let mut used = number(&read(self.usage)).unwrap_or(0);
        for line in read("memory.stat").lines() {
            if let Some((key, bytes)) = line.split_once(' ')
                && self.cache_keys.contains(&key)
            {
                used = used.saturating_sub(number(bytes).unwrap_or(0));
            }
        }
        Some(limit.saturating_sub(used))
    }
}

/// The least that any of the process's groups, or one above it, leaves. Each line of `groups` is
/// `ID:CONTROLLERS:PATH`.
fn cgroup(groups: &str, mount: &Path) -> Option<u64> {
    let mut least = None;
    for line in groups.lines() {
        let Some((_, rest)) = line.split_once(':') else { continue };
        let Some((controllers, path)) = rest.split_once(':') else { continue };
        let files = if controllers.is_empty() {
            CGROUP_V2
        } else if controllers.split(',').any(|controller| controller == "memory") {
            CGROUP_V1
        } else {
            continue;
        };
        for group in Path::new(path.trim_start_matches('/')).ancestors() {
            if let Some(left) = files.bytes_left(mount, group) {
                least = Some(left.min(least.unwrap_or(u64::MAX)));
            }
        }
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_counts_and_its_cache_is_free() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("pod/memory.max", "1000\n"),
            ("pod/memory.current", "700\n"),
            ("pod/memory.stat", "anon 400\nactive_file 100\ninactive_file 150\n"),
            ("pod/app/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "900\n"),
            ("memory/memory.usage_in_bytes", "100\n"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup("0::/pod/app\n", mount.path()), Some(550));
        assert_eq!(cgroup("0::/other\n", mount.path()), None);
        // A container sees its own group at the root, whatever its path.
        assert_eq!(cgroup("5:cpu:/x\n4:memory:/docker/abc\n", mount.path()), Some(800));
    }
}
