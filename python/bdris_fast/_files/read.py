"""Reads the channel variables of .npz and .mat files, with their axes as stored."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._extras import require
from .._inputs.arrays import check_finite
from .._types import Array

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER = 128


class FileError(ValueError):
    """What is wrong with a file, in words for its owner."""


def is_mat(path: Path) -> bool:
    if path.suffix.lower() not in (".npz", ".mat"):
        raise FileError(f"{path}: the name must end in .npz or .mat")
    return path.suffix.lower() == ".mat"


def read_channels(path: Path) -> dict[str, Array]:
    """``h_ri``, ``h_it`` and, if the file has it, ``h_rt``."""
    read = _read_mat if is_mat(path) else _read_npz
    try:
        with path.open("rb") as file:
            start = file.read(520)
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from None
    try:
        if not start:
            raise FileError("the file is empty")
        variables = read(path, start)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # The libraries meet damage with errors of every type.
        raise FileError(
            f"{path}: cut short, damaged or not a {path.suffix} file ({error})"
        ) from None
    for name, array in variables.values():
        if array.dtype.kind not in "cfiu":
            raise FileError(f"{path}: {name} must be an array of numbers, but holds {array.dtype}")
        if array.size == 0:
            raise FileError(f"{path}: {name} is empty")
        check_finite(f"{path}: {name}", array)
    return {role: array for role, (_, array) in variables.items()}


def _match(names: Iterable[str]) -> dict[str, str]:
    """The file's name for each channel, whatever its case and underscores."""
    listed, found = list(names), {}
    for role in ("h_ri", "h_it", "h_rt"):
        matches = [n for n in listed if n.replace("_", "").lower() == role.replace("_", "")]
        if len(matches) > 1:
            raise FileError(f"{' and '.join(matches)} both match {role}; keep only one")
        if matches:
            found[role] = matches[0]
        elif role != "h_rt":
            raise FileError(
                f"no variable matches {role}; it has {', '.join(listed[:20]) or 'none'}"
            )
    return found


def _read_npz(path: Path, start: bytes) -> dict[str, tuple[str, Array]]:
    if not start.startswith(b"PK"):
        raise FileError("not an .npz archive; write it with numpy.savez(file, h_ri=..., h_it=...)")
    variables = {}
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        for role, name in _match(archive.files).items():
            try:
                variables[role] = name, np.asarray(archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                raise FileError(
                    f"{name} is a pickled object array, which is unsafe to load; save it as numbers"
                ) from None
    return variables


def _read_mat(path: Path, start: bytes) -> dict[str, tuple[str, Array]]:
    if start.startswith(_HDF5) or start[512:] == _HDF5 or start.startswith(b"MATLAB 7.3"):
        return _read_hdf5(path)
    if start.startswith(b"# Created by Octave"):
        raise FileError("this is Octave's text format; write it with save -v7")
    require("reading a .mat file", "scipy")
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    order = {b"IM": "<", b"MI": ">"}.get(start[_MAT_HEADER - 2 : _MAT_HEADER])
    if order:
        _check_whole(path, order)
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About other variables.
        classes = [(name, kind) for name, _, kind in whosmat(file)]
        names = _match(name for name, _ in classes)
        for name in names.values():
            _check_class(name, dict(classes)[name])
        # Version 4 has no lengths to check, so all of it is read.
        values = loadmat(file, variable_names=list(names.values()) if order else None)
    arrays = {name: values[name] for name in names.values()}
    dense = {name: a.toarray() if issparse(a) else np.asarray(a) for name, a in arrays.items()}
    return {role: (name, dense[name]) for role, name in names.items()}


def _check_whole(path: Path, order: str) -> None:
    """SciPy skips other variables unread, so a cut in one would silently lose the direct link."""
    size, place = path.stat().st_size, _MAT_HEADER
    with path.open("rb") as file:
        while place + 8 <= size:
            file.seek(place)
            place += 8 + struct.unpack(f"{order}II", file.read(8))[1]
    if place != size:
        raise FileError("the file is cut short: it ends inside a variable")


def _check_class(name: str, kind: str) -> None:
    if not kind.startswith(("double", "single", "int", "uint", "sparse")):
        raise FileError(f"{name} must be a numeric array, but is of class {kind}")


def _read_hdf5(path: Path) -> dict[str, tuple[str, Array]]:
    require("reading a v7.3 .mat file", "h5py")
    import h5py

    with h5py.File(path, "r") as file:
        names = _match(name for name in file if not name.startswith("#"))
        return {role: (name, _hdf5_array(name, file[name])) for role, name in names.items()}


def _hdf5_array(name: str, node: Any) -> Array:
    kind = node.attrs.get("MATLAB_class", "double")
    _check_class(name, kind.decode() if isinstance(kind, bytes) else str(kind))
    if not hasattr(node, "dtype"):
        raise FileError(f"{name} is sparse or a group; save a full array with -v7 or -v7.3")
    if node.attrs.get("MATLAB_empty", 0):
        raise FileError(f"{name} is empty")
    stored = np.asarray(node[()])
    if set(stored.dtype.names or ()) == {"real", "imag"}:
        parts, stored = stored, np.empty(stored.shape, np.result_type(stored["real"], np.complex64))
        stored.real, stored.imag = parts["real"], parts["imag"]
    return stored.T  # MATLAB is column-major, so HDF5 shows its axes reversed.
