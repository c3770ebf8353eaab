"""NumPy's files: one array in .npy, and a zip archive of them in .npz. Nothing is unpickled."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from .._inputs.arrays import as_array
from .._types import Array
from .nodes import PICKLED, Fields, Node, check_fields, numbers

_OTHERS = {"O": PICKLED, "b": "logical"}


def read_archive(archive: ZipFile) -> Fields:
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}
    check_fields("", len(members))
    return Fields(members, lambda name: read_one(name, partial(archive.open, members[name])))


def read_one(name: str, reopen: Callable[[], AbstractContextManager[IO[bytes]]]) -> Node:
    with reopen() as file:
        if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
            return Node(name, "not an array")
        is_first_version = file.read(2)[0] == 1
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        try:
            shape, _, stored = read_header(file)
        except ValueError:
            return Node(name, "an array whose header is damaged or too long")
    kind = "O" if stored.hasobject else stored.kind
    if kind in _OTHERS:
        return Node(name, _OTHERS[kind], shape)
    try:
        dtype = as_array(name, np.empty(0, stored)).dtype
    except TypeError:
        return Node(name, "text" if kind in "SU" else f"of type {stored}", shape)

    def read() -> Array:
        with reopen() as file:
            return as_array(name, npy.read_array(file, allow_pickle=False))

    return numbers(name, shape, dtype, read)
