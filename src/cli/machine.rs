//! The memory limit of a run that was given none.

use std::path::Path;

use crate::stack;

/// Where one version of Linux's control groups keeps its figures.
struct Hierarchy {
    controller: &'static str,
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the system can drop.
    cache: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        controller: "",
        mount: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        cache: ["active_file", "inactive_file"],
    },
    Hierarchy {
        controller: "memory",
        mount: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cache: ["total_active_file", "total_inactive_file"],
    },
];

/// Nine tenths of what this process could hold right now. It falls as other processes grow.
pub(super) fn memory_limit(resident: u64) -> Option<u64> {
    let free = free_bytes(&|path| std::fs::read_to_string(path).ok());
    let possible = free.map(|free| free.saturating_add(resident)).or_else(installed_bytes);
    let address_space = stack::address_space().map(|bytes| bytes as u64);
    possible.into_iter().chain(address_space).min().map(|bytes| bytes / 10 * 9)
}

/// The least that is free in the machine or in any control group around this process.
fn free_bytes(read: &dyn Fn(&Path) -> Option<String>) -> Option<u64> {
    let machine = read(Path::new("/proc/meminfo")).and_then(|text| field(&text, "MemAvailable:"));
    let mut free: Vec<u64> = machine.map(|kilobytes| kilobytes << 10).into_iter().collect();
    for line in read(Path::new("/proc/self/cgroup")).unwrap_or_default().lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let is_here = |kind: &&Hierarchy| controllers.split(',').any(|c| c == kind.controller);
        for kind in HIERARCHIES.iter().filter(is_here) {
            // In a container the inner folders may be hidden, and the mount itself is the group.
            for group in Path::new(group.trim_start_matches('/')).ancestors() {
                let folder = Path::new(kind.mount).join(group);
                free.extend(kind.free_bytes(|name| read(&folder.join(name))));
            }
        }
    }
    free.into_iter().min()
}

impl Hierarchy {
    fn free_bytes(&self, read: impl Fn(&str) -> Option<String>) -> Option<u64> {
        let number = |name| read(name)?.trim().parse::<u64>().ok();
        let limit = number(self.limit)?;
        let statistics = read("memory.stat").unwrap_or_default();
        let cache = self.cache.iter().filter_map(|name| field(&statistics, name)).sum();
        Some(limit.saturating_sub(number(self.usage)?.saturating_sub(cache)))
    }
}

/// The number after `name` on the line that starts with it.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        if words.next()? == name { words.next()?.parse().ok() } else { None }
    })
}

#[cfg(unix)]
fn installed_bytes() -> Option<u64> {
    // SAFETY: `sysconf` only reads.
    let ask = |name| u64::try_from(unsafe { libc::sysconf(name) }).ok();
    ask(libc::_SC_PHYS_PAGES)?.checked_mul(ask(libc::_SC_PAGESIZE)?)
}

#[cfg(not(unix))]
fn installed_bytes() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn free(files: &[(&str, &str)]) -> Option<u64> {
        let machine = ("/proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   100 kB\n");
        free_bytes(&|path| {
            let mut files = files.iter().chain([&machine]);
            files.find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string())
        })
    }

    #[test]
    fn the_machine_bounds_a_group_without_a_limit() {
        let files = [("/proc/self/cgroup", "0::/\n"), ("/sys/fs/cgroup/memory.max", "max\n")];
        assert_eq!(free(&files), Some(102_400));
    }

    #[test]
    fn an_outer_group_bounds_an_inner_one_and_cached_files_are_free() {
        let files = [
            ("/proc/self/cgroup", "0::/job/step\n"),
            ("/sys/fs/cgroup/job/step/memory.max", "9000\n"),
            ("/sys/fs/cgroup/job/step/memory.current", "10\n"),
            ("/sys/fs/cgroup/job/memory.max", "5000\n"),
            ("/sys/fs/cgroup/job/memory.current", "3000\n"),
            ("/sys/fs/cgroup/job/memory.stat", "anon 2300\ninactive_file 500\nactive_file 200\n"),
        ];
        assert_eq!(free(&files), Some(2700));
    }

    #[test]
    fn a_version_one_container_is_found_at_the_mount() {
        let files = [
            ("/proc/self/cgroup", "5:cpu,cpuacct:/box\n4:memory:/docker/box\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "4000\n"),
            ("/sys/fs/cgroup/memory/memory.usage_in_bytes", "1000\n"),
        ];
        assert_eq!(free(&files), Some(3000));
    }
}
