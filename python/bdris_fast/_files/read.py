"""Opens a file of any format as a tree of nodes, and puts its name before every error."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .._extras import require
from .._inputs.text import read_text
from . import foreign, mat4, mat5, table
from .nodes import PICKLED, FileError, Node, Struct

SUFFIXES = (*table.SUFFIXES, ".npy", ".h5", ".hdf5", ".hdf", ".npz", ".mat")
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Source(NamedTuple):
    path: Path
    root: Struct
    is_matlab: bool  # Then batch axes are expected last.
    checks: list[Callable[[], None]]  # To run once the numbers are read.

    @property
    def is_text(self) -> bool:
        """Then its variables are the readings of one table."""
        return self.path.suffix.lower() in table.SUFFIXES


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Goes round all use of a file's nodes, since they read on demand."""
    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # Damage shows as errors of every type.
        raise FileError(
            f"{path}: cut short, damaged or not a {path.suffix} file ({error})"
        ) from None


def open_source(path: Path, stack: ExitStack) -> Source:
    """``stack`` closes the file."""
    suffix = path.suffix.lower()
    try:
        file = stack.enter_context(path.open("rb"))
        start = file.read(520)
    except OSError as error:
        raise OSError(f"cannot read {path}: {error.strerror}") from None
    is_matlab = suffix == ".mat" or start.startswith(b"MATLAB 7.3")
    checks: list[Callable[[], None]] = []
    with reading(path):
        if not start:
            raise FileError("the file is empty")
        foreign.refuse(path, start, suffix in SUFFIXES, f"{', '.join(SUFFIXES[:-1])} or .mat")
        variables: Mapping[str, Node]
        if suffix in table.SUFFIXES:
            variables = table.read(read_text(path))
        elif suffix in (".npy", ".npz"):
            variables = _numpy(path, file, start, stack)
            if len(variables) == 1 and next(iter(variables.values())).kind == PICKLED:
                raise foreign.pickled_array(path, *variables)
        elif suffix != ".mat" or _HDF5 in (start[:8], start[512:]) or start[:10] == b"MATLAB 7.3":
            variables = _hdf5(path, is_matlab, stack)
        elif 0 not in start[:4] and (order := {b"IM": "<", b"MI": ">"}.get(start[126:128])):
            variables = mat5.read(file, order, checks)
        else:
            variables = mat4.read(file)
    return Source(path, Struct("", "file", read=lambda: variables), is_matlab, checks)


def _numpy(path: Path, file: BinaryIO, start: bytes, stack: ExitStack) -> Mapping[str, Node]:
    from zipfile import ZipFile  # Slow to import.

    from . import npy

    if path.suffix.lower() == ".npy":
        if not start.startswith(b"\x93NUMPY"):
            raise FileError("not an .npy file; write it with numpy.save")
        return {path.stem: npy.read_one(path.stem, lambda: path.open("rb"))}
    if not start.startswith(b"PK"):
        raise FileError("not an .npz archive; write it with numpy.savez(file, h_ri=..., h_it=...)")
    return npy.read_archive(stack.enter_context(ZipFile(file)))


def _hdf5(path: Path, is_matlab: bool, stack: ExitStack) -> Mapping[str, Node]:
    require("reading HDF5 or a v7.3 .mat file", "h5py")
    import h5py

    from .hdf5 import Tree

    try:
        file = stack.enter_context(h5py.File(path, "r"))
    except OSError as error:
        if not re.search("unable to lock|already open", str(error), re.I):
            raise
        # Its numbers may not be on the disk yet, and would be read as zeros.
        raise FileError(
            "it is locked: another program has it open for writing, or ended without closing it. "
            "Close it there. After a crash, run h5clear -s on it"
        ) from None
    return Tree(file, is_matlab).fields(file, "", ())
