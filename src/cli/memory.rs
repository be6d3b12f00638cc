//! How much memory the process may have.

use std::path::Path;
use std::sync::LazyLock;

const USUAL_BUDGET: usize = 1 << 30;
/// A table that doubles holds three times its data for a moment, and the stack needs room too.
const RESERVED_PER_BYTE: usize = 4;

/// The default of `--max-memory`.
pub(super) fn default_budget() -> usize {
    static BUDGET: LazyLock<usize> = LazyLock::new(|| {
        let most =
            group_limit().map_or(USUAL_BUDGET, |limit| USUAL_BUDGET.min(limit / RESERVED_PER_BYTE));
        std::iter::successors(Some(most), |budget| Some(budget / 4 * 3))
            .find(|&budget| fits(budget))
            .unwrap_or(0)
    });
    *BUDGET
}

pub(super) fn is_plentiful() -> bool {
    default_budget() == USUAL_BUDGET
}

/// The GNU allocator sets 64 MiB of address space aside for each thread, unless its environment says otherwise.
/// Where that space is short, the process starts again with such an environment.
pub(super) fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if !fits(USUAL_BUDGET)
        && std::env::var_os("MALLOC_ARENA_MAX").is_none()
        && let Ok(program) = std::env::current_exe()
    {
        use std::os::unix::process::CommandExt;
        // If that fails, this one goes on.
        let _ = std::process::Command::new(program)
            .args(std::env::args_os().skip(1))
            .env("MALLOC_ARENA_MAX", "1")
            .exec();
    }
}

/// On a 32-bit system the whole cannot be reserved in one piece, so it asks for pieces.
fn fits(budget: usize) -> bool {
    [(); RESERVED_PER_BYTE].map(|()| reserve(budget)).iter().all(Option::is_some)
}

/// Address space that is never touched, and so costs nothing. It fails under `ulimit -v` or `-d`.
fn reserve(bytes: usize) -> Option<Vec<u8>> {
    let mut space = Vec::new();
    space.try_reserve_exact(bytes).ok()?;
    Some(std::hint::black_box(space))
}

/// The least limit of the Linux control groups that the process is in, as in a container.
fn group_limit() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/"))?;
    let limit = |group| {
        std::fs::read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max"))
            .ok()?
            .trim()
            .parse()
            .ok()
    };
    Path::new(own).ancestors().filter_map(limit).min()
}
