"""Writes results as plain arrays, which NumPy or MATLAB reads without this package."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .._backends.machine import format_bytes, memory_bytes, too_large
from .._extras import require
from .._types import Array
from .atomic import check_writable, replacing
from .read import FileError, is_mat

FORMAT_VERSION = 1
_MAT_LIMIT = 2**31 - 1024  # Bytes in one variable.


def check_target(path: Path, force: bool) -> None:
    if is_mat(path):
        require("writing a .mat file", "scipy")
    check_writable(path)
    if path.exists() and not force:
        raise FileError(f"{path} exists; pass --force to overwrite it")


def check_size(path: Path, theta_bytes: int, other_bytes: int) -> None:
    advice = "use smaller groups or fewer links, or call .apply() from Python"
    needed = (2 if is_mat(path) else 1) * theta_bytes + other_bytes  # SciPy copies as it writes.
    if needed > memory_bytes():
        raise too_large("the result cannot fit in memory: it", needed, advice)
    if is_mat(path) and theta_bytes > _MAT_LIMIT:
        raise FileError(
            f"Theta needs {format_bytes(theta_bytes)}, and a .mat variable holds 2 GB; write .npz"
        )


def write_result(
    path: Path, per_link: dict[str, Array], batch_axes: int, groups: Array, **settings: Any
) -> None:
    shared = {"format_version": FORMAT_VERSION, **settings}
    with replacing(path) as file:
        if is_mat(path):
            from scipy.io import savemat

            moved = {name: _batch_last(name, a, batch_axes) for name, a in per_link.items()}
            savemat(file, {**shared, **moved, "groups": groups + 1.0}, oned_as="column")
        else:
            np.savez(file, **{**shared, **per_link}, groups=groups)


def _batch_last(name: str, array: Array, batch_axes: int) -> Array:
    if name == "theta_blocks":  # So that theta_blocks(:, :, g, b) is a block.
        array = np.moveaxis(array, -3, -1)
    return np.moveaxis(array, range(batch_axes), range(-batch_axes, 0))
