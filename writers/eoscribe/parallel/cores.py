"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return the cores that the process may run on, or fewer if a container's CPU quota allows fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = cpu_quota(_MEMBERSHIP, _GROUPS)
    return cores if quota is None else min(cores, math.ceil(quota))


@cache
def cpu_quota(membership: Path, groups: Path) -> float | None:
    """Return the tightest quota, in cores, of the process's control group and of those above it."""
    return min(filter(None, map(_quota_in, _cpu_groups(membership, groups))), default=None)


def _cpu_groups(membership: Path, groups: Path) -> Iterator[Path]:
    for line in _text(membership).splitlines():
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers:  # version 2 has one tree for all controllers
            tree = groups
        elif "cpu" in controllers.split(","):
            tree = groups / "cpu"
        else:
            continue
        # A container may be told its name on the host, and yet have its own group at the top of the tree.
        own = PurePosixPath(name.lstrip("/"))
        yield from (tree / group for group in (own, *own.parents))


def _quota_in(group: Path) -> float | None:
    """A group without a quota has "max" in version 2, and -1 in version 1."""
    text = _text(group / "cpu.max") or f"{_text(group / 'cpu.cfs_quota_us')} {_text(group / 'cpu.cfs_period_us')}"
    try:
        quota, period = map(int, text.split())
    except ValueError:
        return None
    return quota / period if quota > 0 and period > 0 else None


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
