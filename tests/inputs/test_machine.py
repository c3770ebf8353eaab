"""The cores and the memory that the package allows itself."""

import math
import os

import numpy as np
import pytest

import bdris_fast as bd
from bdris_fast._inputs import cgroups, machine
from judges import run_python

V1_NO_LIMIT = 9223372036854771712


@pytest.fixture
def system(monkeypatch, tmp_path):
    """Eight cores, and control groups laid out in a folder with a space in its name."""

    def lay_out(membership="", mounts=(), files=()):
        (tmp_path / "cgroup").write_text(membership, newline="")
        lines = ["22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw"]
        for root, name, kind, options in mounts:
            place = str(tmp_path / "c groups" / name).replace(" ", r"\040")
            lines.append(f"30 22 0:26 {root} {place} rw,nosuid shared:4 - {kind} none {options}")
        (tmp_path / "mountinfo").write_text("\n".join(lines), newline="")
        for name, content in dict(files).items():
            path = tmp_path / "c groups" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    for name in ("_OWN_CAP", "_OMP_CAP", "_SLURM_CAP"):
        monkeypatch.setattr(machine, name, "")
    caches = (machine.memory_bytes, machine._cpu_quota)
    for cached in caches:
        cached.cache_clear()
    yield lay_out
    for cached in caches:
        cached.cache_clear()


V2 = [("/", "all", "cgroup2", "rw,nsdelegate")]
V1 = [("/", "cpu", "cgroup", "rw,cpu,cpuacct"), ("/", "memory", "cgroup", "rw,memory")]
SYSTEMS = {
    "v2, a Slurm job": (
        "0::/slurm/job_7/step_0\n",
        V2,
        {
            "all/slurm/memory.max": 9_000_000,
            "all/slurm/job_7/memory.max": 5_000_000,
            "all/slurm/job_7/cpu.max": "250000 100000",
            "all/slurm/job_7/step_0/memory.max": "max",
            "all/slurm/job_7/step_0/cpu.max": "max 100000",
            "all/slurm/job_8/memory.max": 1000,
        },
    ),
    "v2, a container": ("0::/\n", V2, {"all/memory.max": 5_000_000, "all/cpu.max": "30000 10000"}),
    "v1 beside v2, a Slurm job": (
        "5:cpuset:/other\n4:memory:/job_7/step_0\n2:cpu,cpuacct:/job_7/task\n0::/\n",
        V1 + V2,
        {
            "memory/memory.limit_in_bytes": V1_NO_LIMIT,
            "memory/job_7/memory.limit_in_bytes": 5_000_000,
            "memory/job_7/step_0/memory.limit_in_bytes": V1_NO_LIMIT,
            "memory/other/memory.limit_in_bytes": 1000,
            "cpu/job_7/cpu.cfs_quota_us": 150_000,
            "cpu/job_7/cpu.cfs_period_us": 50_000,
            "cpu/job_7/task/cpu.cfs_quota_us": -1,
            "cpu/job_7/task/cpu.cfs_period_us": 100_000,
        },
    ),
    "v1, a container under a limit that it cannot see": (
        "4:memory:/pod/box\n2:cpu,cpuacct:/\n",
        [("/pod/box", *mount[1:]) for mount in V1],
        {
            "memory/memory.limit_in_bytes": V1_NO_LIMIT,
            "memory/memory.stat": "cache 4096\nhierarchical_memory_limit 5000000",
            "cpu/cpu.cfs_quota_us": 300_000,
            "cpu/cpu.cfs_period_us": 100_000,
        },
    ),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_control_groups_limit_memory_and_threads(system, name):
    system(*SYSTEMS[name])
    assert bd.build_info()["threads"] == 3
    theta = bd.solve_siso(np.ones(1000), np.ones(1000)).theta
    with pytest.raises(MemoryError, match="needs 16 MB, more than this machine's 5 MB"):
        theta.dense()


@pytest.mark.parametrize(("quota", "threads"), [("10000 100000", 1), ("9900000 100000", 8)])
def test_a_quota_leaves_from_one_thread_to_every_core(system, quota, threads):
    system("0::/\n", V2, {"all/cpu.max": quota})
    assert bd.build_info()["threads"] == threads


@pytest.mark.parametrize("content", [None, "", "max", "0 0", "nonsense"])
def test_missing_or_strange_files_set_no_limit(system, content):
    if content is not None:
        system("0::/a\n", V2, {"all/a/cpu.max": content, "all/a/memory.max": content})
    assert cgroups.memory_limit() == cgroups.cpu_quota() == math.inf


def threads_after_import(*values):
    """On eight cores, with variables that change after the import, as Dask changes them."""
    names = ("BDRIS_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")
    script = f"""
        import os
        os.environ.update({dict(zip(names, values, strict=True))})
        os.sched_getaffinity = lambda process: range(8)
        import bdris_fast as bd
        bd._inputs.machine._cpu_quota = lambda: 99
        os.environ.update({dict.fromkeys(names, "1")})
        try:
            print(bd.build_info()["threads"])
        except ValueError as error:
            print(error)
    """
    return run_python(script).strip()


@pytest.mark.parametrize(
    ("ours", "openmp", "slurm", "expected"),
    [
        *[("", "", "", 8), ("3", "2", "", 3), ("", "2,1", "", 2), ("99", "", "", 8)],
        *[("", "x", "y", 8), ("", "", "4", 4), ("6", "", "4", 4), ("", "2", "4", 2)],
    ],
)
def test_the_default_thread_count(ours, openmp, slurm, expected):
    assert threads_after_import(ours, openmp, slurm) == str(expected)


def test_a_bad_thread_count_in_the_environment():
    assert "BDRIS_NUM_THREADS must be" in threads_after_import("all", "", "")
