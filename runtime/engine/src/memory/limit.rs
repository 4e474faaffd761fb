//! How much memory the operating system allows this process. Only Linux says.

use std::fs;
use std::path::Path;

/// Version 1 of cgroups writes "no limit" as a number near 2^63.
const UNLIMITED: u64 = 1 << 60;

/// The bytes past which this process's cgroup is killed, if it has a limit.
pub fn container_memory() -> Option<u64> {
    cgroup_limit(&fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

pub fn machine_memory() -> Option<u64> {
    bytes_in(&fs::read_to_string("/proc/meminfo").ok()?, "MemTotal:")
}

/// Reads a line such as `VmRSS:  12 kB` from one of the kernel's reports.
pub fn bytes_in(report: &str, field: &str) -> Option<u64> {
    let size = report.lines().find_map(|line| line.strip_prefix(field))?;
    size.trim().strip_suffix(" kB")?.parse::<u64>().ok()?.checked_mul(1024)
}

fn cgroup_limit(memberships: &str, mount: &Path) -> Option<u64> {
    let limit = |membership: &str| {
        let (controllers, group) = membership.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        // A parent's limit binds too, and a container may find its own group at the root of the mount.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let limits = groups.filter_map(|group| fs::read_to_string(root.join(group).join(file)).ok());
        limits.filter_map(|text| text.trim().parse::<u64>().ok()).min()
    };
    memberships.lines().filter_map(limit).min().filter(|&bytes| bytes < UNLIMITED)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(memberships: &str, files: &[(&str, &str)]) -> Option<u64> {
        let mount = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = mount.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        cgroup_limit(memberships, mount.path())
    }

    #[test]
    fn the_lowest_limit_of_the_group_and_its_parents_counts() {
        let groups = [("pod/memory.max", "512"), ("pod/app/memory.max", "max"), ("other/memory.max", "1")];
        assert_eq!(limit("0::/pod/app\n", &groups), Some(512));
        assert_eq!(limit("0::/\n", &[("memory.max", "max")]), None);

        let (first_version, own) = ("5:cpu:/\n4:memory:/pod/app\n0::/\n", "memory/memory.limit_in_bytes");
        assert_eq!(limit(first_version, &[(own, "512")]), Some(512));
        assert_eq!(limit(first_version, &[(own, "9223372036854771712")]), None);
    }
}
