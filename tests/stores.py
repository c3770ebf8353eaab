"""Writes variables in each format."""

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
