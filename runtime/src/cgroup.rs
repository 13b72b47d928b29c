//! The memory limit of the process's control groups, in either version of Linux's interface.

use std::path::{Path, PathBuf};

/// The tightest limit on this process's groups and those above them that it can see.
pub fn memory_limit() -> Option<usize> {
    // Another mount's name need not be UTF-8.
    tightest(&|path| Some(String::from_utf8_lossy(&std::fs::read(path).ok()?).into_owned()))
}

fn tightest(read: &dyn Fn(&Path) -> Option<String>) -> Option<usize> {
    let (groups, mounts) = (read("/proc/self/cgroup".as_ref())?, read("/proc/self/mountinfo".as_ref())?);
    let files = mounts.lines().filter_map(|mount| limit_files(mount, &groups)).flatten();
    files.filter_map(|file| read(&file)?.trim().parse().ok()).min()
}

/// Given a line of `mountinfo`, the files under that mount that may hold a limit on this process.
fn limit_files(mount: &str, groups: &str) -> Option<Vec<PathBuf>> {
    let has_memory = |controllers: &str| controllers.split(',').any(|controller| controller == "memory");
    let (place, system) = mount.split_once(" - ")?;
    let (names, is_ours): (&[&str], fn(&str) -> bool) = match system.split(' ').collect::<Vec<_>>()[..] {
        // Past `memory.high` the process is not ended, but it is all but stopped.
        ["cgroup2", ..] => (&["memory.max", "memory.high"], str::is_empty),
        ["cgroup", _, options, ..] if has_memory(options) => (&["memory.limit_in_bytes"], has_memory),
        _ => return None,
    };
    let mut memberships = groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
    let (_, group) = memberships.find(|(controllers, _)| is_ours(controllers))?;
    let mut paths = place.split(' ').skip(3).map(unescape);
    let (root, mount_point) = (paths.next()?, paths.next()?);
    // A container often has only its own part of the hierarchy mounted.
    let folders = Path::new(group).strip_prefix(root).ok()?.ancestors().map(|group| mount_point.join(group));
    Some(folders.flat_map(|folder| names.iter().map(move |name| folder.join(name))).collect())
}

/// `mountinfo` writes these four characters in octal.
fn unescape(path: &str) -> PathBuf {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, mounts: &str, limits: &[(&str, &str)]) -> Option<usize> {
        let files = [&[("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)], limits].concat();
        tightest(&|path| files.iter().find(|(name, _)| path == Path::new(name)).map(|file| file.1.to_owned()))
    }

    #[test]
    fn version_two_has_two_limits_at_each_level() {
        let mounts =
            "1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:9 / /my\\040groups rw shared:4 - cgroup2 none rw";
        let mut files = vec![("/my groups/a/b/memory.max", "max\n"), ("/my groups/a/c/memory.max", "1\n")];
        assert_eq!(limit("0::/a/b", mounts, &files), None);
        files.push(("/my groups/a/memory.max", "900\n"));
        assert_eq!(limit("0::/a/b", mounts, &files), Some(900));
        files.push(("/my groups/a/b/memory.high", "700\n"));
        assert_eq!(limit("0::/a/b", mounts, &files), Some(700));
    }

    #[test]
    fn version_one_may_share_its_mount_and_show_only_a_part() {
        let groups = "5:pids:/other\n4:cpu,memory:/docker/x/job\n0::/";
        let mounts = "3 1 0:7 /docker/x /cg/cpu,memory ro - cgroup cgroup rw,cpu,memory\n\
                      4 1 0:7 /docker/y /cg/neighbour ro - cgroup cgroup rw,cpu,memory";
        let files = [
            ("/cg/cpu,memory/memory.limit_in_bytes", "800\n"),
            ("/cg/cpu,memory/job/memory.limit_in_bytes", "500\n"),
            ("/cg/neighbour/memory.limit_in_bytes", "1\n"),
        ];
        assert_eq!(limit(groups, mounts, &files), Some(500));
    }
}
