"""The cores and the memory that this process may use."""

from __future__ import annotations

import ctypes
import math
import os
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from . import cgroups
from .options import whole_number

# A job of fewer nanoseconds than this is done before a new thread would be of use.
_SMALL_JOB = 300_000
_cpu_quota = cache(cgroups.cpu_quota)
# Read once: Dask, for one, leaves its workers' OMP_NUM_THREADS behind in the parent.
_OWN_CAP, _OMP_CAP, _SLURM_CAP = (
    os.environ.get(name, "").strip()
    for name in ("BDRIS_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")
)


def default_threads() -> int:
    if _OWN_CAP and _count(_OWN_CAP) == math.inf:
        raise ValueError(f"BDRIS_NUM_THREADS must be an integer, 1 or more; got {_OWN_CAP!r}")
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    # OMP_NUM_THREADS may list a count for each level of nesting.
    cap = _count(_OWN_CAP or _OMP_CAP.partition(",")[0].strip())
    return math.ceil(min(cores, _cpu_quota(), cap, _count(_SLURM_CAP)))


def _count(text: str) -> float:
    """Infinite unless it is a count, since other programs' variables are not ours to reject."""
    return int(text) if text.isdecimal() and int(text) > 0 else math.inf


def threads_for(threads: Any, nanoseconds: int) -> int:
    """How many threads to give a job of about this length."""
    if threads is not None and (type(threads) is not int or threads < 1):
        threads = whole_number("threads", threads)
    if nanoseconds < _SMALL_JOB:
        return 1
    return min(threads or default_threads(), 2 * nanoseconds // _SMALL_JOB, 1024)


@cache
def memory_bytes() -> float:
    """Physical memory, or a control group's limit; infinite where the system does not say."""
    limits = [cgroups.memory_limit()]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(_physical_memory())
    return min(limit for limit in limits if limit > 0)


def _physical_memory() -> int:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # A MEMORYSTATUSEX: its own size, then the total.
        ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(status)
        return status[1]
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def format_bytes(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


def too_large(what: str, count: int, advice: str) -> MemoryError:
    limit = memory_bytes()
    room = f"this machine's {format_bytes(limit)}" if count > limit else "the free memory"
    return MemoryError(f"{what} needs {format_bytes(count)}, more than {room}; {advice}")
