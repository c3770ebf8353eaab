"""MAT files of versions 5 to 7, which are tagged elements, each variable perhaps compressed.

SciPy's reader cannot list what is nested without loading it, fails on objects such as strings, and
returns numbers in the type that they were packed in, which need not be their class.
"""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np

from .._types import Array, Shape
from .nodes import MAX_DEPTH, Cells, FileError, Node, Struct, densify, numbers, too_deep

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
_CHUNK = 1 << 20
_LONGEST_NAMES = 1 << 24  # Bytes of a shape or of names. More is damage.


class _Stream:
    """The bytes of one variable. Going back in a compressed one starts it again."""

    def __init__(self, file: BinaryIO, start: int, size: int, packed: bool, order: str) -> None:
        self.file, self.start, self.end, self.packed = file, start, start + size, packed
        self.order = order
        self.rewind()

    def rewind(self) -> None:
        self.place, self._next, self._ready = 0, self.start, io.BytesIO()
        self._inflater: Any = None

    def seek(self, place: int) -> None:
        if not self.packed:
            self.place = place
        elif place < self.place:
            self.rewind()
        while self.place < place:
            self.read(min(place - self.place, _CHUNK))

    def read(self, count: int) -> bytearray:
        data = bytearray()
        if not self.packed and self.start + self.place + count <= self.end:
            self.file.seek(self.start + self.place)
            data += self.file.read(count)
        while self.packed and len(data) < count:
            data += self._ready.read(count - len(data))
            if len(data) < count and not self._inflate(count - len(data)):
                break
        if len(data) < count:
            raise EOFError("a variable ends too soon")
        self.place += count
        return data

    def verify(self) -> None:
        """Inflates the rest, since the checksum comes last."""
        while self.packed and self._inflate(_CHUNK):
            pass
        if self.packed and not self._inflater.eof:
            raise EOFError("a variable ends too soon")
        self.rewind()

    def _inflate(self, wanted: int) -> bool:
        self._inflater = self._inflater or zlib.decompressobj()
        source = self._inflater.unconsumed_tail
        if not source:
            self.file.seek(self._next)
            source = self.file.read(min(1 << 14, self.end - self._next))
            self._next += len(source)
        piece = self._inflater.decompress(source, min(max(wanted, 1 << 12), _CHUNK))
        self._ready = io.BytesIO(piece)
        return bool(piece) or (bool(source) and not self._inflater.eof)

    def tag(self) -> tuple[int, int]:
        return struct.unpack(f"{self.order}II", self.read(8))

    def element(self, limit: float = math.inf) -> tuple[int, bytearray]:
        """Its type and bytes. One of up to four bytes shares the eight of its tag."""
        tag = self.read(8)
        kind, size = struct.unpack(f"{self.order}II", tag)
        if kind >> 16:
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > limit:
            raise ValueError("a name or a shape is too long")
        data = self.read(size)
        self.seek(self.place + -size % 8)
        return kind, data

    def values(self, limit: float = math.inf) -> Array:
        kind, data = self.element(limit)
        return np.frombuffer(data, self.order + _TYPES[kind])

    def text(self) -> str:
        return self.element(_LONGEST_NAMES)[1].decode("utf-8", "replace")


def read(file: BinaryIO, order: str, checks: list[Callable[[], None]]) -> dict[str, Node]:
    """The variables. ``checks`` gets the checksum test of each one that numbers are read from."""
    size, place, variables = file.seek(0, io.SEEK_END), HEADER, {}
    while place < size:
        file.seek(place)
        kind, length = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        # A cut in any variable matters: a direct link may have stood after it.
        if place + 8 + length > size:
            raise FileError("the file is cut short: it ends inside a variable")
        packed = kind == _COMPRESSED
        stream = _Stream(file, place + 8 * packed, length + 8 * (not packed), packed, order)
        node = _matrix(stream, None, 0, cache(partial(checks.append, stream.verify)))
        if node.name:  # The one without a name holds the insides of objects.
            variables[node.name] = node
        stream.rewind()
        place += 8 + length
    return variables


def _matrix(stream: _Stream, name: str | None, depth: int, used: Callable[[], None]) -> Node:
    """Reads the head of an array. Nested ones are read through, to where the next begins."""
    kind, size = stream.tag()
    if kind != _MATRIX:
        raise ValueError(f"an element of type {kind} stands in place of an array")
    end = stream.place + size
    node = _head(stream, name, depth, used) if size else Node(name or "", "empty", (0, 0))
    if depth:
        if isinstance(node, (Struct, Cells)):
            getattr(node, "fields" if isinstance(node, Struct) else "items")
        stream.seek(end)
    return node


def _head(stream: _Stream, given: str | None, depth: int, used: Callable[[], None]) -> Node:
    flags = int(stream.values(8)[0])
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(stream.values(_LONGEST_NAMES).tolist())
    own = stream.text()
    name = own if given is None else given
    if kind == _OPAQUE:
        stream.text()  # The type system.
        return Node(name, f"an object of class {stream.text()}")
    if min(shape, default=0) < 0:
        raise ValueError(f"{name} has a negative length")
    start = stream.place
    if kind in _NUMERIC and not flags & _LOGICAL:
        dtype = np.dtype(_NUMERIC[kind])
        if flags & _COMPLEX:
            dtype = np.dtype("c8" if dtype == np.float32 else "c16")
        load = partial(_numbers, stream, start, shape, dtype, kind == _SPARSE, used)
        return numbers(name, shape, dtype, load)
    if kind not in (_CELL, _STRUCT):
        return Node(name, "logical" if kind in _NUMERIC else _OTHERS.get(kind, "unknown"), shape)
    if depth >= MAX_DEPTH:
        return too_deep(name)

    def children() -> list[Any]:
        stream.seek(start)
        count, inner = math.prod(shape), partial(_matrix, stream, depth=depth + 1, used=used)
        if kind == _CELL:
            return [inner(f"{name}{{{k + 1}}}") for k in range(count)]
        width, text = int(stream.values(8)[0]), stream.element(_LONGEST_NAMES)[1]
        names = [text[k : k + width].partition(b"\0")[0] for k in range(0, len(text), width or 1)]
        fields = [field.decode("utf-8", "replace") for field in names]
        structs = []
        for k in range(count if fields else min(count, 1)):
            prefix = name if count == 1 else f"{name}({k + 1})"
            values = {field: inner(f"{prefix}.{field}") for field in fields}
            structs.append(Struct(prefix, "struct", read=values.copy))
        return structs

    if kind == _STRUCT and math.prod(shape) == 1:
        return Struct(name, "struct", read=lambda: children()[0].fields)
    return Cells(
        name, "cell array" if kind == _CELL else "struct array", shape=shape, read=children
    )


def _numbers(
    stream: _Stream,
    start: int,
    shape: Shape,
    dtype: np.dtype[Any],
    sparse: bool,
    used: Callable[[], None],
) -> Array:
    used()
    stream.seek(start)
    indices = [stream.values() for _ in range(2 * sparse)]
    values = stream.values().astype(dtype, copy=False)
    if dtype.kind == "c":
        imaginary = stream.values()
        values.imag = imaginary.reshape(values.shape)
    if sparse:
        return densify(shape, indices[0], indices[1], values)
    return values.reshape(shape, order="F")
