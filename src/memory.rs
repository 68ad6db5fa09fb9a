//! Refusing work that would not fit in memory, since a failed allocation aborts the process.

use std::fs::read_to_string;
use std::path::Path;

use crate::error::Error;

/// The environment variable that replaces the system's figure.
const OVERRIDE: &str = "TCLUST_MEMORY_GB";
/// Needs below this are not put to the system, since asking takes as long as a small fit.
const UNCHECKED_BYTES: f64 = 2e8;
/// The free address space is found to within this ratio, for the message alone.
const PROBE_RATIO: f64 = 0.8;

/// For each version of cgroups: the controller, its folder, the limit's file, and the use that cannot be reclaimed.
const CGROUPS: [[&str; 4]; 2] = [
    ["", "sys/fs/cgroup", "memory.max", "anon "],
    ["memory", "sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "],
];

pub(crate) fn check_memory(needed: f64, what: &'static str, advice: &'static str) -> Result<(), Error> {
    let refuse = |available| Err(Error::OutOfMemory { what, needed, available, advice });
    let available = match granted()? {
        Some(bytes) => bytes,
        None if needed < UNCHECKED_BYTES => return Ok(()),
        None => free(),
    };
    if needed > available {
        return refuse(available);
    }
    // Reserving without touching finds a limit on the address space, which the system does not report.
    let fits = |bytes: f64| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes as usize).is_ok();
    if fits(needed) {
        return Ok(());
    }
    refuse((1..).map(|step| needed.min(f64::MAX) * PROBE_RATIO.powi(step)).find(|&bytes| fits(bytes)).unwrap_or(0.0))
}

/// The bytes that the user has granted, if any.
fn granted() -> Result<Option<f64>, Error> {
    let Some(text) = std::env::var_os(OVERRIDE).filter(|text| !text.is_empty()) else { return Ok(None) };
    let text = text.to_string_lossy();
    match text.trim().parse::<f64>() {
        Ok(gigabytes) if gigabytes > 0.0 => Ok(Some(gigabytes * 1e9)),
        _ => Err(Error::Environment { name: OVERRIDE, value: text.into_owned(), valid: "a positive number, or inf" }),
    }
}

/// The free bytes. A system that reports nothing is given the benefit of the doubt.
fn free() -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let machine = Some(system.available_memory() as f64).filter(|&bytes| bytes > 0.0);
    machine.unwrap_or(f64::INFINITY).min(left_in_cgroups(Path::new("/")))
}

/// The least room in this process's cgroup and in those above it. `sysinfo` looks only at the topmost.
fn left_in_cgroups(root: &Path) -> f64 {
    let memberships = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut least = f64::INFINITY;
    for [controller, mount, limit, used] in CGROUPS {
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            controllers.split(',').any(|name| name == controller).then_some(path)
        });
        for group in Path::new(own.unwrap_or_default()).ancestors() {
            let number = |file: &str, key: &str| {
                let text = read_to_string(root.join(mount).join(group).join(file)).ok()?;
                text.lines().find_map(|line| line.strip_prefix(key)?.parse::<f64>().ok())
            };
            if let Some(limit) = number(limit, "") {
                least = least.min((limit - number("memory.stat", used).unwrap_or(0.0)).max(0.0));
            }
        }
    }
    least
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left_among(name: &str, files: &[(&str, &str)]) -> f64 {
        let root = std::env::temp_dir().join(format!("tclust-{name}-{}", std::process::id()));
        for (path, text) in files {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), text).unwrap();
        }
        let left = left_in_cgroups(&root);
        std::fs::remove_dir_all(root).unwrap();
        left
    }

    #[test]
    fn a_limit_on_a_parent_cgroup_counts() {
        let second = [
            ("proc/self/cgroup", "0::/jobs/mine\n"),
            ("sys/fs/cgroup/jobs/mine/memory.max", "max\n"),
            ("sys/fs/cgroup/jobs/memory.max", "1000\n"),
            ("sys/fs/cgroup/jobs/memory.stat", "anon_thp 7\nanon 300\nfile 600\n"),
        ];
        assert_eq!(left_among("second", &second), 700.0);
        let first = [
            ("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/jobs/mine\n0::/\n"),
            ("sys/fs/cgroup/memory/jobs/mine/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/jobs/memory.limit_in_bytes", "1000\n"),
            ("sys/fs/cgroup/memory/jobs/memory.stat", "rss 1\ntotal_rss 400\n"),
        ];
        assert_eq!(left_among("first", &first), 600.0);
    }

    #[test]
    fn without_proc_only_the_topmost_limit_counts() {
        assert_eq!(left_among("bare", &[("etc/empty", "")]), f64::INFINITY);
        assert_eq!(left_among("top", &[("sys/fs/cgroup/memory.max", "500\n")]), 500.0);
    }
}
