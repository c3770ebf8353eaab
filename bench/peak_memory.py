"""The peak memory of a job, over that of its inputs. Linux only.

Each job runs in a fresh process, since a peak never falls.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bdris_fast as bd

Job = tuple[list[np.ndarray], Callable[..., object]]
WIRINGS = ("band", "band:3", "arrowhead")  # For a capacity. The last two have too few pairs.
HARDWARE = {
    "tridiagonal": {"wiring": "tridiagonal"},
    "2-bit phases": {"states": bd.hardware.phase_states(2)},
    "varactors in groups of 4": {"group_size": 4, "component": bd.hardware.varactor(2.4e9)},
    "a chain of varactors": {"wiring": "tridiagonal", "component": bd.hardware.varactor(2.4e9)},
}


def measure(job: str, *sizes: int) -> str:
    if sys.platform != "linux":
        return "not measured"
    output = subprocess.check_output([sys.executable, __file__, job, *map(str, sizes)])
    return f"{float(output):.1f}x"


def _random(*shapes: tuple[int, int]) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    return [rng.standard_normal((rows, 2 * columns)).view(complex) for rows, columns in shapes]


def _siso(n: int, batch: int, **options: Any) -> Job:
    inputs = _random((batch, n), (batch, n))
    return inputs, lambda r, x: bd.solve_siso(r, x, threads=1, **options).theta.apply(x, threads=1)


def _mimo(n_rx: int, n_tx: int, n: int, size: int) -> Job:
    inputs = _random((n_rx, n), (n, n_tx), (n_rx, n_tx))
    return inputs, lambda *h: bd.solve_mimo(*h, group_size=size, threads=1)


def _capacity(n: int, size: int, wiring: str = "full") -> Job:
    inputs = _random((4, n), (n, 4), (4, 4))
    options = {"noise_power": 1, "group_size": size, "wiring": wiring, "threads": 1}
    return inputs, lambda *h: bd.solve_capacity(*h, **options)


def _bytes(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0])


if __name__ == "__main__":
    jobs = {"siso": _siso, "mimo": _mimo, "capacity": _capacity}
    jobs |= {name: partial(_capacity, wiring=name) for name in WIRINGS}
    jobs |= {name: partial(_siso, **options) for name, options in HARDWARE.items()}
    channels, call = jobs[sys.argv[1]](*map(int, sys.argv[2:]))
    bd.solve_mimo(np.ones((5, 5)), np.ones((5, 5))).theta.apply(np.ones(5))  # Loads the kernels.
    before = _bytes("VmRSS")
    call(*channels)
    print(1 + (_bytes("VmHWM") - before) / sum(h.nbytes for h in channels))
