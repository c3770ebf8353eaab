"""Writes variables in each format."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

FILES = Path(__file__).parent / "data" / "files"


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


def scenario(to_users, direct, between, paths=7):
    """As DeepMIMO stores it: two stations, the second a surface, and fields whose lengths vary."""

    def link(k, channel):
        angles = {f"angle{j}": np.ones((1, 1 + (k + j) % 5)) for j in range(paths)}
        facts = {"loc": np.ones((1, 3)), "distance": 1.0, "pathloss": 2.0} if paths else {}
        return {"channel": channel, "path_params": {"count": float(k), **angles}, **facts}

    def station(users, stations):
        users, stations = (cells([link(*item) for item in enumerate(h)]) for h in (users, stations))
        return {"user": users, "basestation": stations, "loc": np.ones((1, 3))}

    n, n_tx = between.shape[:2]
    own = [np.zeros((size, size, *between.shape[2:])) for size in (n_tx, n)]
    back = between.swapaxes(0, 1)
    return {"D": cells([station(direct, [own[0], between]), station(to_users, [back, own[1]])])}


def _hdf5(path, variables):
    def fill(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                fill(group.create_group(name), value)
            else:
                group[name] = value

    with pytest.importorskip("h5py").File(path, "w") as file:
        fill(file, variables)


def save_v73(path, variables):
    hdf5storage = pytest.importorskip("hdf5storage")
    hdf5storage.savemat(str(path), variables, store_python_metadata=False, truncate_existing=True)


WRITERS = {
    "npz": lambda path, variables: np.savez(path, **variables),
    "h5": _hdf5,
    "v4": lambda path, variables: savemat(path, variables, format="4"),
    "v6": savemat,
    "v7": lambda path, variables: savemat(path, variables, do_compression=True),
    "v7.3": save_v73,
}
NESTING = ["v6", "v7", "v7.3"]


def store(kind, variables, stem="in"):
    path = Path(f"{stem}.{'mat' if kind[0] == 'v' else kind}")
    WRITERS[kind](path, variables)
    return path


def element(kind, data, order):
    return struct.pack(f"{order}II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(name, flags, shape, body, order="<"):
    head = [(6, [flags, 0]), (5, shape)]
    head = [element(k, np.array(v, f"{order}i4").tobytes(), order) for k, v in head]
    return element(14, b"".join([*head, element(1, name.encode(), order), body]), order)


def write_mat(*variables, order="<"):
    version = struct.pack(f"{order}H", 256) + (b"IM" if order == "<" else b"MI")
    Path("in.mat").write_bytes(b"MATLAB 5.0".ljust(124) + version + b"".join(variables))
    return "in.mat"


def compressed(variable):
    packed = zlib.compress(variable, 1)
    return struct.pack("<II", 15, len(packed)) + packed


def doubles(name, array):
    return matrix(name, 6, array.shape, element(9, array.tobytes("F"), "<"))


def repeated_cells(name, count, item):
    return matrix(name, 1, [1, count], item * count)
