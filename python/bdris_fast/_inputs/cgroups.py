"""The limits that Linux control groups, v1 or v2, put on this process: containers, Slurm, systemd.

A limit on any ancestor of the process's group holds too. Where nothing is set it is infinite.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def memory_limit() -> float:
    """In bytes."""
    limits = []
    for folder in _folders("memory"):
        limits += _words(folder / "memory.max") + _words(folder / "memory.limit_in_bytes")
        # In v1 this also counts the ancestors that a container cannot see.
        limits += re.findall(r"hierarchical_memory_limit (\d+)", _text(folder / "memory.stat"))
    return min((int(limit) for limit in limits if _is_positive(limit)), default=math.inf)


def cpu_quota() -> float:
    """In cores, and often a fraction."""
    quotas = [math.inf]
    for folder in _folders("cpu"):
        times = _words(folder / "cpu.max") or (
            _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        )
        if len(times) == 2 and all(map(_is_positive, times)):
            quotas.append(int(times[0]) / int(times[1]))
    return min(quotas)


def _folders(controller: str) -> Iterator[Path]:
    """The process's group and its visible ancestors, in each hierarchy with this controller."""
    groups = {}
    for names, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(_PROCESS / "cgroup"), re.M):
        if not names or controller in names.split(","):
            groups["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, place, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo"), re.M):
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            # A container mounts its own group, and may name it as the host does or not.
            group, top = groups[kind], _unescaped(root)
            parts = group.relative_to(top).parts if group.is_relative_to(top) else ()
            for depth in range(len(parts) + 1):
                yield Path(_unescaped(place), *parts[:depth])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _is_positive(word: str) -> bool:
    return word.isdecimal() and int(word) > 0  # No limit reads "max" in v2 and -1 in v1.


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
