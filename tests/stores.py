"""Writes variables in each format, and follows the advice that messages give."""

import re
import shlex
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
from scipy.io import savemat


def cells(items, shape=None):
    array = np.empty(len(items), object)
    for k, item in enumerate(items):
        array[k] = item
    return array.reshape(shape or (1, -1), order="F")


def structs(shape=None, **columns):
    count = len(next(iter(columns.values())))
    array = np.empty(count, [(name, object) for name in columns])
    for name, items in columns.items():
        for k, item in enumerate(items):
            array[name][k] = item
    return array.reshape(shape or (1, -1), order="F")


def _hdf5(path, variables):
    def fill(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
            else:
                group[name] = value

    with h5py.File(path, "w") as file:
        fill(file, variables)


def _v73(path, variables):
    hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)


WRITERS = {
    "npz": lambda path, variables: np.savez(path, **variables),
    "h5": _hdf5,
    "v4": lambda path, variables: savemat(path, variables, format="4"),
    "v6": savemat,
    "v7": lambda path, variables: savemat(path, variables, do_compression=True),
    "v7.3": _v73,
}
NESTING = ["v6", "v7", "v7.3"]


def store(kind, variables, stem="in"):
    path = Path(f"{stem}.{'mat' if kind[0] == 'v' else kind}")
    WRITERS[kind](path, variables)
    return path


def optimum(b, c, a=None):
    """The most that one fully connected link delivers: the least of its dual bound, by LAPACK."""
    b, c = (np.asarray(h, complex) for h in (b, c))
    if a is None:
        return (np.linalg.norm(b, 2) * np.linalg.norm(c, 2)) ** 2
    a, gram_b, gram_c = np.asarray(a, complex), b @ b.conj().T, c.conj().T @ c

    def bound(log):
        m = np.block([[np.exp(log) * gram_b, a], [a.conj().T, np.exp(-log) * gram_c]])
        return np.linalg.eigvalsh(m)[-1]

    low, high = -12.0, 12.0
    for _ in range(80):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        low, high = (low, right) if bound(left) < bound(right) else (left, high)
    return bound(low) ** 2


def offered_axes(text):
    return re.findall(r'axes[ =]"([^"]*)"', text)


def printed_commands(output):
    return [shlex.split(line)[1:] for line in output.splitlines() if line.startswith("  bdris-")]
