"""Networks as an analyser measures them, and S, Z and Y by the textbook's formulas."""

import numpy as np

from bdris_fast.hardware import dipole_impedances
from judges import random


def s_of(z, z0=50):
    identity = np.eye(z.shape[-1])
    return np.linalg.solve(z + z0 * identity, z - z0 * identity)


def z_of(s, z0=50):
    identity = np.eye(s.shape[-1])
    return z0 * np.linalg.solve(identity - s, identity + s)


def dipoles(n, spacing=0.25, self_impedance=50):
    positions = np.c_[np.arange(n) % 4 * spacing, np.arange(n) // 4 / 4]
    return dipole_impedances(positions, self_impedance=self_impedance)


def nearly_lossless(n):
    z = dipoles(n, 0.1)
    return z - (np.linalg.eigvalsh(z.real)[0] - 0.01) * np.eye(n)


def measured(z, noise, seed=0):
    return z_of(s_of(z) + noise * random(seed, z.shape)[0])


def write_touchstone(name, frequencies, values, options="Hz S RI R 50", keywords=None):
    """``keywords`` are lines of version 2."""
    values = np.reshape(values, (len(frequencies), *(np.shape(values)[1:] or (1, 1))))
    lines = [f"# {options}"]
    if keywords is not None:
        counts = [f"[Number of Ports] {values.shape[1]}", f"[Number of Frequencies] {len(values)}"]
        lines = ["[Version] 2.0", *lines, *counts, *keywords, "[Network Data]"]
    for frequency, matrix in zip(frequencies, values, strict=True):
        rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        for k, row in enumerate(rows):
            parts = (row.real, row.imag) if "RI" in options else (abs(row), np.angle(row, True))
            parts = (20 * np.log10(parts[0]), parts[1]) if "DB" in options else parts
            numbers = [frequency] * (k == 0) + list(np.transpose(parts).ravel())
            lines.append(" ".join(f"{number:.17g}" for number in numbers))
    with open(name, "w", encoding="utf-8") as file:
        print(*lines, *["[End]"] * (keywords is not None), sep="\n", file=file)
    return name
