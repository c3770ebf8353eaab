"""MAT files of versions 5 to 7, which are tagged elements, each variable perhaps compressed.

SciPy's reader cannot list what is nested without loading it, fails on objects such as strings, and
returns numbers in the type that they were packed in, which need not be their class.
"""

from __future__ import annotations

import io
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np

from .._types import Array, Shape
from .nodes import (
    MAX_DEPTH,
    MOST_ITEMS,
    Cells,
    Fields,
    FileError,
    Items,
    Node,
    Struct,
    check_fields,
    densify,
    numbers,
    too_deep,
    too_long,
)
from .stream import Stream, block_cache

HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT, _SPARSE, _OPAQUE = 1, 2, 5, 17
_NUMERIC = dict(enumerate(["f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 5))
_OTHERS = {3: "an object", 4: "text", 16: "a function handle"}
_COMPLEX, _LOGICAL = 0x800, 0x200
_LONGEST_NAMES = 1 << 24  # Bytes of a shape or of names. More is damage.


@dataclass(slots=True)
class _Reader:
    """Reads the elements of a variable, from some place on."""

    stream: Stream
    order: str
    used: Callable[[], None]  # To call when numbers are read.
    place: int = 0

    def at(self, place: int) -> _Reader:
        return _Reader(self.stream, self.order, self.used, place)

    def tag(self) -> tuple[int, int]:
        """The type and the size. An element of up to four bytes shares the eight of its tag."""
        kind, size = struct.unpack(f"{self.order}II", self.stream.read(self.place, 8))
        self.place += 4 if kind >> 16 else 8
        return (kind & 0xFFFF, kind >> 16) if kind >> 16 else (kind, size)

    def element(self, limit: float = _LONGEST_NAMES) -> tuple[int, bytes | bytearray]:
        kind, size = self.tag()
        if size > limit:
            raise ValueError("a part of a variable is too long")
        data = self.stream.read(self.place, size)
        self.place += size + -(self.place + size) % 8
        return kind, data

    def values(self, limit: float = _LONGEST_NAMES) -> Array:
        kind, data = self.element(limit)
        return np.frombuffer(data, self.order + _TYPES[kind])

    def text(self) -> str:
        return self.element()[1].decode("utf-8", "replace")


def read(file: BinaryIO, order: str, checks: list[Callable[[], None]]) -> dict[str, Node]:
    """The variables. ``checks`` gets the checksum test of each one that numbers are read from."""
    size, place, streams, cached = file.seek(0, io.SEEK_END), HEADER, [], block_cache()
    while place < size:
        file.seek(place)
        kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        # A cut in any variable matters: a direct link may have stood after it.
        if place + 8 + length > size:
            raise FileError("the file is cut short: it ends inside a variable")
        packed = kind == _COMPRESSED
        span = range(place + 8 * packed, place := place + 8 + length)
        streams.append(Stream(file, span, packed, cached))
        check_fields("", len(streams))
    readers = (_Reader(s, order, cache(partial(checks.append, s.verify))) for s in streams)
    nodes = (_matrix(reader, None, 0) for reader in readers)
    return {node.name: node for node in nodes if node.name}  # One without holds objects' insides.


def _matrix(reader: _Reader, given: str | None, depth: int) -> Node:
    """Reads only the head of an array."""
    kind, size = reader.tag()
    if kind != _MATRIX:
        raise ValueError(f"an element of type {kind} stands in place of an array")
    if not size:
        return Node(given or "", "empty", (0, 0))
    flags = int(reader.values(8)[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(reader.values().tolist())
    own = reader.text()
    name = own if given is None else given
    if kind == _OPAQUE:
        reader.text()  # The type system.
        return Node(name, f"an object of class {reader.text()}")
    if min(shape, default=0) < 0:
        raise ValueError(f"{name} has a negative length")
    if kind in _NUMERIC and not flags & _LOGICAL:
        dtype = np.dtype(_NUMERIC[kind])
        if flags & _COMPLEX:
            dtype = np.dtype("c8" if dtype == np.float32 else "c16")
        return numbers(name, shape, dtype, partial(_numbers, reader, shape, dtype, kind == _SPARSE))
    if kind not in (_CELL, _STRUCT):
        return Node(name, "logical" if kind in _NUMERIC else _OTHERS.get(kind, "unknown"), shape)
    if depth >= MAX_DEPTH:
        return too_deep(name)
    if (count := math.prod(shape)) > MOST_ITEMS:
        return too_long(name, shape)
    if kind == _CELL:
        inner = _inner_arrays(reader, depth)
        cells = partial(Items, count, lambda k: inner(k, f"{name}{{{k + 1}}}"))
        return Cells(name, "cell array", shape=shape, read=cells)
    structs = partial(_structs, reader, name, count, depth)
    if count == 1:
        return Struct(name, "struct", read=lambda: structs()[0].fields)
    return Cells(name, "struct array", shape=shape, read=structs)


def _inner_arrays(reader: _Reader, depth: int) -> Callable[[int, str], Node]:
    """Opens the k-th of the arrays that follow. Those before it are passed by their sizes."""
    places = [reader.place]

    def open_one(k: int, name: str) -> Node:
        while len(places) <= k:
            places.append(places[-1] + 8 + reader.at(places[-1]).tag()[1])
        return _matrix(reader.at(places[k]), name, depth + 1)

    return open_one


def _structs(head: _Reader, name: str, count: int, depth: int) -> Items:
    reader = head.at(head.place)
    width, text = int(reader.values(8)[0]) or 1, reader.element()[1]
    check_fields(name, len(text) // width)
    keys = [text[k : k + width].partition(b"\0")[0] for k in range(0, len(text), width)]
    fields = {key.decode("utf-8", "replace"): k for k, key in enumerate(keys)}
    inner = _inner_arrays(reader, depth)

    def struct_at(k: int) -> Node:
        def field(key: str) -> Node:
            return inner(k * len(keys) + fields[key], f"{own}.{key}")

        own = name if count == 1 else f"{name}({k + 1})"
        return Struct(own, "struct", read=partial(Fields, fields, field))

    return Items(count, struct_at)


def _numbers(head: _Reader, shape: Shape, dtype: np.dtype[Any], sparse: bool) -> Array:
    head.used()
    part = partial(head.at(head.place).values, math.inf if sparse else 8 * math.prod(shape))
    indices = [part() for _ in range(2 * sparse)]
    values = np.require(part(), dtype, "W")
    if dtype.kind == "c":
        values.imag = part().reshape(values.shape)
    if sparse:
        return densify(shape, indices[0], indices[1], values)
    return values.reshape(shape, order="F")
