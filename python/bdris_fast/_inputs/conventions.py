"""Names axes by their places: the batch first as in NumPy, last as in MATLAB, or Sionna's order."""

from __future__ import annotations

from collections.abc import Sequence

from .._types import Array, Shape
from .axes import MATRICES, UNIT, Names, Reading, try_fit

VECTORS: tuple[Names, ...] = (("n",), ("n",), ())
MISO: tuple[Names, ...] = (("n",), ("n", "tx"), ("tx",))
SIONNA: tuple[Names, ...] = (
    ("batch", "receiver", "rx", UNIT, "n", "time", "frequency"),
    ("batch", UNIT, "n", "transmitter", "tx", "time", "frequency"),
    ("batch", "receiver", "rx", "transmitter", "tx", "time", "frequency"),
)


def by_place(
    shapes: Sequence[Shape], cores: Sequence[Names], last: bool = False, swapped: Sequence[int] = ()
) -> Reading | None:
    """Each channel is its core axes, with batch axes before or after them.

    NumPy lines batch axes up from the right. MATLAB drops last axes of length 1, and so lines
    them up from the left. The channels ``swapped`` have their last two axes the other way round.
    """
    pairs = list(zip(shapes, cores, strict=False))
    counts = [len(_trimmed(shape) if last else shape) - len(core) for shape, core in pairs]
    if min(counts) < 0 and not last:
        return None
    batch = tuple(f"b{k}" for k in range(max(counts)))
    axes = [
        core + batch if last else batch[len(batch) - count :] + core
        for (_, core), count in zip(pairs, counts, strict=True)
    ]
    for k in swapped:
        axes[k] = axes[k][:-2] + axes[k][-2:][::-1]
    return try_fit(shapes, axes, batch)


def _trimmed(shape: Shape) -> Shape:
    return _trimmed(shape[:-1]) if shape[-1:] == (1,) else shape


def as_matrices(shapes: Sequence[Shape], last: bool) -> Reading | None:
    pair = by_place(shapes[:2], MATRICES, last)
    if pair and pair.is_siso:
        return _with_scalars(pair, shapes, last)
    return by_place(shapes, MATRICES, last)


def as_vectors(shapes: Sequence[Shape], last: bool) -> Reading | None:
    with_column = not last and len(shapes[0]) == 1 and shapes[1] == (*shapes[0], 1)
    pair = by_place(shapes[:2], (("n",), ("n", UNIT)) if with_column else VECTORS, last)
    return pair and _with_scalars(pair, shapes, last)


def _with_scalars(pair: Reading, shapes: Sequence[Shape], last: bool) -> Reading | None:
    """Adds a SISO direct link: one number for each link, with or without axes of length 1."""
    if len(shapes) == 2:
        return pair
    batch, direct = pair.batch_names, shapes[2]
    lengths = [length for length in direct if length != 1]
    if not batch and len(lengths) == 1:
        batch = ("b0",)
        long_names = iter(batch)
    elif not lengths or lengths == [length for length in pair.batch if length != 1]:
        long_names = iter(tuple(name for name in batch if pair.lengths[name] != 1))
    elif not last and len(direct) >= len(batch) and direct[len(batch) :] in ((), (1, 1)):
        return try_fit(shapes, (*pair.axes, batch), batch)
    else:
        return None
    names = tuple(UNIT if length == 1 else next(long_names) for length in direct)
    return try_fit(shapes, (*pair.axes, names), batch)


def sionna_ranks(shapes: Sequence[Shape], padded: bool) -> list[tuple[int, ...]]:
    """How many axes each channel may have had. ``padded`` allows for last axes that were lost."""
    whole = tuple(map(len, shapes))
    lost = [(rank,) * len(shapes) for rank in (6, 7) if padded and max(whole) <= rank]
    return [whole] * (set(whole) <= {6, 7}) + lost


def as_sionna(shapes: Sequence[Shape], ranks: Sequence[int]) -> Reading | None:
    axes = [names[-rank:] for names, rank in zip(SIONNA, ranks, strict=False)]
    return try_fit(shapes, axes, ("batch", "receiver", "transmitter", "time", "frequency"))


def as_sionna_parts(shapes: Sequence[Shape], real: Sequence[bool]) -> Reading | None:
    """Six axes, after one of real and imaginary parts in the channels that are ``real``."""
    paired = [yes and len(s) > 2 and s[0] == 2 for s, yes in zip(shapes, real, strict=True)]
    inner = as_sionna([s[yes:] for s, yes in zip(shapes, paired, strict=True)], (6, 6, 6))
    if not inner or not any(paired):
        return None
    axes = [("complex",) * yes + names for yes, names in zip(paired, inner.axes, strict=True)]
    return try_fit(shapes, axes)


def is_sionna_pair(array: Array) -> bool:
    """The ray tracer gives (real, imaginary) by default, which stacks to 7 axes."""
    return array.ndim == 7 and len(array) == 2 and array.dtype.kind != "c"
