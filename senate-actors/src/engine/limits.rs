//! How much more memory this process may take.

use std::{fs, path::Path};

use senate_core::internal::Allowance;
use sysinfo::System;

pub(crate) fn allowances() -> Vec<Allowance> {
    let touched = |source| move |bytes| Allowance { bytes, source, is_address_space: false };
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let mut all = Vec::from_iter(machine().map(touched("the machine has free")));
    all.extend(
        cgroup(&groups, Path::new("/sys/fs/cgroup")).map(touched("the cgroup's limit leaves")),
    );
    #[cfg(unix)]
    if let Some(used) = memory_stats::memory_stats() {
        use rustix::process::{Resource, getrlimit};
        let left =
            |resource, used: usize| Some(getrlimit(resource).current?.saturating_sub(used as u64));
        all.extend(
            left(Resource::Data, used.physical_mem)
                .map(touched("the process's limit (ulimit -d) leaves")),
        );
        #[cfg(not(target_os = "openbsd"))]
        all.extend(left(Resource::As, used.virtual_mem).map(|bytes| Allowance {
            bytes,
            source: "the process's limit (ulimit -v) leaves",
            is_address_space: true,
        }));
    }
    all
}

fn machine() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory();
    // Other systems compress memory, or grow their swap as it is needed.
    let memory =
        if cfg!(target_os = "linux") { system.available_memory() } else { system.total_memory() };
    (system.total_memory() > 0).then(|| memory + system.free_swap())
}

/// The least that any of the process's groups, or one above it, leaves. The kernel can drop cached files.
fn cgroup(groups: &str, mount: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (root, [limit, usage], cached) = match controllers {
            "" => {
                (mount.into(), ["memory.max", "memory.current"], ["active_file", "inactive_file"])
            }
            _ if controllers.split(',').any(|it| it == "memory") => (
                mount.join("memory"),
                ["memory.limit_in_bytes", "memory.usage_in_bytes"],
                ["total_active_file", "total_inactive_file"],
            ),
            _ => return None,
        };
        let left = |group: &Path| {
            let read = |file| fs::read_to_string(root.join(group).join(file)).unwrap_or_default();
            let number = |text: &str| text.trim().parse::<u64>().ok();
            let limit = number(&read(limit))?;
            let stat = read("memory.stat");
            let cache = stat
                .lines()
                .filter_map(|line| line.split_once(' '))
                .filter(|(key, _)| cached.contains(key));
            let cache = cache.filter_map(|(_, bytes)| number(bytes)).sum();
            Some(limit.saturating_sub(number(&read(usage)).unwrap_or(0).saturating_sub(cache)))
        };
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(left).min()
    };
    groups.lines().filter_map(of_line).min()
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
