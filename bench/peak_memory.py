"""The peak memory of solving and applying fully connected surfaces, over that of the inputs.

Run as a fresh process, `python peak_memory.py N BATCH`, since a peak never falls. Linux only.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

import bdris_fast as bd


def _bytes(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0])


def peak_over_inputs(n: int, batch: int) -> float:
    inputs = np.random.default_rng(0).standard_normal((2, batch, 2 * n)).view(complex)
    bd.solve_siso([1], [1]).theta.apply([1])  # Loads the kernels.
    before = _bytes("VmRSS")
    bd.solve_siso(*inputs, threads=1).theta.apply(inputs[1], threads=1)
    return 1 + (_bytes("VmHWM") - before) / inputs.nbytes


if __name__ == "__main__":
    print(peak_over_inputs(int(sys.argv[1]), int(sys.argv[2])))
