"""Named axes: the one way in which stored channels become the solvers' matrices."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array, Shape
from .arrays import joined

Names = tuple[str, ...]

CHANNELS = ("h_ri", "h_it", "h_rt")
MATRICES = (("rx", "n"), ("n", "tx"), ("rx", "tx"))
UNIT = "1"  # An axis of length 1 that stands for nothing.
CORE = ("rx", "n", "tx")
RESERVED = (*CORE, "complex", UNIT)


class Misfit(ValueError):
    """Names that do not fit the shapes."""


@dataclass(frozen=True)
class Reading:
    """A name for each axis of each channel, which is known to fit."""

    axes: tuple[Names, ...]
    shapes: tuple[Shape, ...]  # With one length for each name.
    batch_names: Names
    lengths: dict[str, int]

    @property
    def batch(self) -> Shape:
        return tuple(self.lengths[name] for name in self.batch_names)

    @property
    def long_batch(self) -> Names:
        return tuple(name for name in self.batch_names if self.lengths[name] > 1)

    @property
    def sizes(self) -> tuple[int, int, int]:
        """Nr, N and Nt."""
        return self.lengths.get("rx", 1), self.lengths.get("n", 1), self.lengths.get("tx", 1)

    @property
    def is_siso(self) -> bool:
        return self.sizes[::2] == (1, 1)

    @property
    def has_parts(self) -> bool:
        return "complex" in self.axes[0]

    @cached_property
    def key(self) -> tuple[Names, ...]:
        """Equal for readings that give the same links, whatever they call the batch axes."""
        numbers = {name: name for name in RESERVED}
        return tuple(
            tuple(numbers.setdefault(name, str(len(numbers))) for name in self.long_axes(k))
            for k in range(len(self.axes))
        )

    def is_same(self, other: Reading | None) -> bool:
        return other is not None and other.key == self.key

    def long_axes(self, channel: int) -> Names:
        """The names of the axes that are longer than 1."""
        pairs = zip(self.axes[channel], self.shapes[channel], strict=True)
        return tuple(name for name, length in pairs if length != 1)

    def text(self) -> str:
        """The shortest ``axes`` that states these links."""
        words: dict[str, str] = {}
        parts = []
        for names, shape in zip(self.axes, self.shapes, strict=True):
            part = []
            for name, length in zip(names, shape, strict=True):
                if length == 1 and name != "n":
                    name = UNIT
                elif name not in RESERVED:
                    name = words.setdefault(name, f"trial{len(words) + 1 if words else ''}")
                part.append(name)
            while part[-1:] == [UNIT]:
                part.pop()
            parts.append(" ".join(part) or UNIT)
        return ", ".join(parts)

    def describe(self) -> str:
        count, (n_rx, n, n_tx) = math.prod(self.batch), self.sizes
        links = f"link{'s' * (count != 1)}"
        kind = f"SISO {links}" if self.is_siso else f"{links} ({n_rx} x {n_tx})"
        return f"{count:,} {kind} of {n} element{'s' * (n != 1)}"

    def renamed(self, names: dict[str, str]) -> Reading | None:
        axes = [tuple(names.get(name, name) for name in channel) for channel in self.axes]
        return try_fit(self.shapes, axes, self.batch_names)

    def matrices(self, arrays: Sequence[Array], conjugate: Names = ()) -> list[Array]:
        """The channels over one batch. They are views, unless joined or conjugated."""
        arranged = []
        for k, stored in enumerate(arrays):
            wanted = (*self.batch_names, *MATRICES[k])
            array = in_order(CHANNELS[k], stored.reshape(self.shapes[k]), self.axes[k], wanted)
            if CHANNELS[k] in conjugate and array.dtype.kind == "c":
                array = np.conjugate(array)
            whole = self.batch + array.shape[-2:]
            arranged.append(array if array.shape == whole else np.broadcast_to(array, whole))
        return arranged


def in_order(channel: str, array: Array, names: Names, wanted: Names) -> Array:
    """With its parts joined, and the ``wanted`` axes. Any others must have length 1."""
    if "complex" in names:
        if array.dtype.kind == "c":
            raise Misfit(f"{channel} is complex already, so no axis of it is 'complex'")
        array = joined(*np.moveaxis(array, names.index("complex"), 0))
        names = tuple(name for name in names if name != "complex")
    size = dict(zip(names, array.shape, strict=True))
    kept = [names.index(name) for name in wanted if name in names]
    dropped = [axis for axis in range(len(names)) if axis not in kept]
    return array.transpose(kept + dropped).reshape([size.get(name, 1) for name in wanted])


def fit(shapes: Sequence[Shape], axes: Sequence[Names], batch: Names | None = None) -> Reading:
    """``batch`` orders the batch axes; by default they come as they first appear."""
    full = tuple(map(one_length_a_name, CHANNELS, shapes, axes))
    lengths: dict[str, int] = {}
    owners: dict[str, str] = {}
    for channel, core, names, shape in zip(CHANNELS, MATRICES, axes, full, strict=False):
        left_out = [(name, 1) for name in core if name not in names]
        for name, length in [*zip(names, shape, strict=True), *left_out]:
            if name in RESERVED and name not in core:
                check_special(channel, name, length)
            elif name not in lengths or (name not in core and lengths[name] == 1):
                lengths[name], owners[name] = length, channel
            elif length != lengths[name] and (name in core or length != 1):
                raise Misfit(
                    f"the axis {name!r} has length {lengths[name]} in {owners[name]} and {length} "
                    f"in {channel}"
                )
    found = tuple(name for name in lengths if name not in CORE)
    order = found if batch is None else tuple(name for name in batch if name in found)
    return Reading(tuple(axes[: len(full)]), full, order, lengths)


def try_fit(
    shapes: Sequence[Shape], axes: Sequence[Names], batch: Names | None = None
) -> Reading | None:
    try:
        return fit(shapes, axes, batch)
    except Misfit:
        return None


def one_length_a_name(channel: str, shape: Shape, names: Names) -> Shape:
    """MATLAB drops last axes of length 1, and keeps a vector as a row or a column."""
    if len(names) == 1 and len(shape) == 2 and shape[0] == 1:
        return shape[1:]
    if any(length != 1 for length in shape[len(names) :]):
        raise Misfit(f"{channel} has {len(shape)} axes, and only {len(names)} named")
    return (shape + (1,) * len(names))[: len(names)]


def check_special(channel: str, name: str, length: int) -> None:
    if name == "complex" and length != 2:
        raise Misfit(f"the axis 'complex' of {channel} has length {length}, not 2")
    if name == UNIT and length != 1:
        raise Misfit(f"an axis of {channel} that is marked 1 has length {length}")
    if name in CORE and length != 1:
        raise Misfit(f"{channel} can have no axis {name!r}, since it does not reach that end")


def stated(text: Any, shapes: Sequence[Shape], no_direct: bool = False) -> Reading:
    """The reading that a user wrote. With ``no_direct``, names for ``h_rt`` are passed over."""
    if not isinstance(text, str):
        raise TypeError(f"axes must be a text such as 'rx n trial, n tx trial', got {text!r}")
    try:
        axes = [axis_names(part) for part in text.split(",")]
        if len(axes) == 3 and len(shapes) == 2 and no_direct:
            axes.pop()
        if len(axes) == 2 and len(shapes) == 3 and math.prod(shapes[2]) == 1:
            axes.append(())
        if len(axes) != len(shapes):
            raise Misfit(
                f"it needs {len(shapes)} parts between commas, one for each channel, and has "
                f"{len(axes)}"
            )
        if "n" not in axes[0] + axes[1] and max(map(math.prod, shapes)) > 1:
            raise Misfit("no axis is named 'n', the elements")
        return fit(shapes, axes)
    except Misfit as error:
        raise Misfit(f"axes {text!r} does not fit: {error}") from None


def axis_names(part: str) -> Names:
    words = tuple(part.split())
    for word in words:
        if not re.fullmatch(r"\w[\w-]*", word):
            raise Misfit(f"{word!r} is no name; put spaces between axes, commas between channels")
        if word.lower() in RESERVED and word not in RESERVED:
            raise Misfit(f"{word!r} would be a batch axis; write {word.lower()!r}, or another word")
        if word != UNIT and words.count(word) > 1:
            raise Misfit(f"{word!r} names two axes of one channel")
    return words


def read_conjugate(conjugate: Any) -> Names:
    if isinstance(conjugate, str):
        conjugate = conjugate.replace(",", " ").split()
    names = tuple(conjugate) if isinstance(conjugate, Iterable) else (conjugate,)
    if not all(isinstance(name, str) and name in CHANNELS for name in names):
        raise ValueError(f"conjugate takes names from 'h_ri', 'h_it' and 'h_rt'; got {names!r}")
    return names


def show_shapes(arrays: Sequence[Array], names: Sequence[str] = CHANNELS) -> str:
    return ", ".join(f"{name} {array.shape}" for name, array in zip(names, arrays, strict=False))
