"""Writes results as plain arrays, which NumPy or MATLAB reads without this package."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._inputs.machine import format_bytes, memory_bytes, too_large
from .._types import Array
from .atomic import check_free, replacing
from .nodes import FileError

_INDICES = ("groups", "pairs", "state")  # MATLAB counts them from 1.
_WIDEBAND_IN_1 = ("capacity", "sum-rate")
_NEW_IN_2 = ("component", "coupling", "reciprocal", "sinr", "user_antennas")
_NEW_IN_3 = ("no_surface", "tx_antennas")
_NEW_IN_4 = ("ergodic", "with_h_ii")
_MAT_LIMIT = 2**31 - 1024  # Bytes in one variable.


def is_mat(path: Path) -> bool:
    if path.suffix.lower() not in (".npz", ".mat"):
        raise FileError(f"{path}: the name must end in .npz or .mat")
    return path.suffix.lower() == ".mat"


def check_target(path: Path, force: bool) -> None:
    if is_mat(path):
        require("writing a .mat file", "scipy")
    check_free(path, force)


def check_size(
    path: Path,
    theta_bytes: dict[str, int],
    chosen: str,
    variables: dict[str, int],
    input_bytes: int,
) -> None:
    """``theta_bytes`` has the size of Theta in each form, and ``variables`` those of the others.

    A refusal offers the forms that fit.
    """
    for name, size in variables.items():
        if is_mat(path) and size > _MAT_LIMIT:
            raise _too_large_for_mat(name, size, "solve fewer links at a time")

    def needed(form: str) -> int:  # SciPy copies as it writes.
        return (2 if is_mat(path) else 1) * (
            theta_bytes[form] + sum(variables.values())
        ) + input_bytes

    def is_storable(form: str) -> bool:
        return not is_mat(path) or theta_bytes[form] <= _MAT_LIMIT

    fitting = [form for form in theta_bytes if needed(form) <= memory_bytes() and is_storable(form)]
    if chosen in fitting:
        return
    offers = " or ".join(f"--theta {form}" for form in fitting)
    advice = f"pass {offers}" if fitting else "solve fewer links at a time"
    if needed(chosen) > memory_bytes():
        raise too_large("the result cannot fit in memory: it", needed(chosen), advice)
    raise _too_large_for_mat("Theta", theta_bytes[chosen], advice)


def _too_large_for_mat(name: str, size: int, advice: str) -> FileError:
    cause = f"{name} needs {format_bytes(size)}, and a .mat variable holds 2 GB"
    return FileError(f"{cause}; {advice}, or write .npz")


def write_result(
    path: Path,
    per_link: dict[str, Array],
    batch_axes: Callable[[str], int],
    groups: Array,
    **settings: Any,
) -> None:
    shared = {"format_version": _version(settings), **settings}
    with replacing(path) as file:
        if is_mat(path):
            from scipy.io import savemat

            moved = {name: _batch_last(name, a, batch_axes(name)) for name, a in per_link.items()}
            variables = {**shared, **moved, "groups": groups}
            if np.ndim(variables.get("states", 0)) > 1:  # Ng x Ng x [S x] Q, as in the toolbox.
                variables["states"] = variables["states"].T.swapaxes(0, 1)
            variables |= {name: variables[name] + 1.0 for name in _INDICES if name in variables}
            savemat(file, variables, oned_as="column")
        else:
            np.savez(file, **{**shared, **per_link}, groups=groups)


def _version(settings: dict[str, Any]) -> int:
    """The lowest at which a program that knows only that version cannot misread it."""
    is_new_band = settings.get("wideband") and settings.get("objective") not in _WIDEBAND_IN_1
    if settings.keys() & _NEW_IN_4 or is_new_band:
        return 4
    if settings.keys() & _NEW_IN_3:
        return 3
    return 2 if settings.keys() & _NEW_IN_2 or np.ndim(settings.get("states", 0)) > 1 else 1


def _batch_last(name: str, array: Array, batch_axes: int) -> Array:
    if name == "theta_blocks":  # So that theta_blocks(:, :, g, b) is a block.
        array = np.moveaxis(array, -3, -1)
    return np.moveaxis(array, range(batch_axes), range(-batch_axes, 0))
