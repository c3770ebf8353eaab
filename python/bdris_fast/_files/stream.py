"""The bytes of a variable in a MAT file, at any place, though it may be compressed."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any, BinaryIO

_BLOCK = 1 << 20
_PIECE = 1 << 14  # Of compressed bytes.


def block_cache() -> Callable[[Stream, int], bytes]:
    """For all variables of one file, so that their number costs no memory."""
    return lru_cache(maxsize=2)(Stream.block)


class Stream:
    """A compressed one keeps the inflater's state before each block that it has passed."""

    def __init__(
        self, file: BinaryIO, span: range, packed: bool, cached: Callable[[Stream, int], bytes]
    ) -> None:
        self._file, self._span, self._packed, self._cached = file, span, packed, cached
        self._states: list[tuple[Any, int]] = [(None, span.start)]

    def read(self, place: int, count: int) -> bytes | bytearray:
        number, first = divmod(place, _BLOCK)
        data: bytes | bytearray = self._cached(self, number)[first : first + count]
        if len(data) < count:
            data = bytearray(data)
        while len(data) < count:
            if not (more := self._cached(self, number := number + 1)):
                raise EOFError("a variable ends too soon")
            data += more[: count - len(data)]
        return data

    def verify(self) -> None:
        """Inflates the rest, since the checksum comes last."""
        if self._packed:
            self.block(2**32 // _BLOCK)  # No variable is longer.

    def block(self, number: int) -> bytes:
        """Short or empty at the end."""
        if not self._packed:
            return self._stored(self._span.start + number * _BLOCK, _BLOCK)
        while len(self._states) <= number:
            if len(self._inflated(len(self._states) - 1)) < _BLOCK:
                return b""
        return self._inflated(number)

    def _inflated(self, number: int) -> bytes:
        state, place = self._states[number]
        inflater, pieces, room = state.copy() if state else zlib.decompressobj(), [], _BLOCK
        while room and not inflater.eof:
            source = self._stored(place, _PIECE)
            pieces.append(inflater.decompress(source, room))
            place += len(source) - len(inflater.unconsumed_tail)
            room -= len(pieces[-1])
            if not (source or pieces[-1]):
                raise EOFError("a variable ends too soon")
        if not room and number + 1 == len(self._states):
            self._states.append((inflater, place))
        return b"".join(pieces)

    def _stored(self, place: int, most: int) -> bytes:
        self._file.seek(place)
        return self._file.read(max(min(most, self._span.stop - place), 0))
