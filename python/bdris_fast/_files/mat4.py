"""MAT files of version 4: matrices, one after another, each behind five integers and its name."""

from __future__ import annotations

import io
import struct
from functools import partial
from typing import BinaryIO

import numpy as np

from .._inputs.arrays import joined
from .._types import Array, Shape
from .nodes import FileError, Node, check_fields, numbers

_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_TEXT, _SPARSE = 1, 2


def read(file: BinaryIO) -> dict[str, Node]:
    size, place, variables = file.seek(0, io.SEEK_END), 0, {}
    while place < size:
        file.seek(place)
        head = file.read(20)
        order = "<" if head[2:4] == b"\0\0" and head[:4] != b"\0\0\3\xe8" else ">"
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5I", head)
        if code // 100 not in (0, 10) or code % 10 > _SPARSE or imaginary > 1 or length > 1 << 16:
            raise ValueError("no variable begins where one should")
        name = file.read(length).partition(b"\0")[0].decode("latin-1")
        dtype, parts = np.dtype(order + _TYPES[code // 10 % 10]), 1 + imaginary
        load = partial(_numbers, file, file.tell(), (rows, columns, parts), dtype)
        place += 20 + length + rows * columns * parts * dtype.itemsize
        if place > size:
            raise FileError("the file is cut short: it ends inside a variable")
        node: Node = Node(name, "text", (rows, columns))
        if code % 10 == _SPARSE:
            node = _sparse(name, load())
        elif code % 10 != _TEXT:
            real = "f4" if dtype.char == "f" else "f8"
            kind = np.result_type(real, "c8") if imaginary else np.dtype(real)
            node = numbers(name, (rows, columns), kind, load)
        variables[name] = node
        check_fields("", len(variables))
    return variables


def _numbers(file: BinaryIO, start: int, shape: Shape, dtype: np.dtype[np.generic]) -> Array:
    file.seek(start)
    stored = np.fromfile(file, dtype, int(np.prod(shape))).reshape(shape, order="F")
    parts = stored.astype("f4" if dtype.char == "f" else "f8", copy=False)
    return joined(parts[..., 0], parts[..., 1]) if shape[2] == 2 else parts[..., 0]


def _sparse(name: str, table: Array) -> Node:
    """A row for each entry, with its indices from 1 and its parts; the last row is the shape."""
    places = table[:, :2].astype(np.intp)
    values = joined(table[:-1, 2], table[:-1, 3]) if table.shape[1] == 4 else table[:-1, 2]
    shape = tuple(places[-1].tolist())

    def dense() -> Array:
        matrix = np.zeros(shape, values.dtype)
        matrix[places[:-1, 0] - 1, places[:-1, 1] - 1] = values
        return matrix

    return numbers(name, shape, values.dtype, dense)
