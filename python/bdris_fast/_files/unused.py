"""Doubts about what a solve leaves in its files: a direct link, or one part of a channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from .._inputs.arrays import all_real
from .._inputs.axes import Reading
from .._inputs.search import with_direct
from .._types import Shape
from .names import role
from .nodes import FileError
from .spelling import Spelling
from .variables import Files, Variable

_MOST_NAMED = 3


def direct_links(
    files: Files, channels: Sequence[Variable], reading: Reading, spelling: Spelling
) -> str | None:
    """``channels`` are the two that were read, and then any other arrays in use."""

    def fits(shape: Shape) -> bool:
        is_shared_number = math.prod(shape) == 1 < math.prod(reading.batch)
        return not is_shared_number and any(with_direct(reading, shape))

    def is_suspect(array: Variable) -> bool:
        """Real vectors are more often SNRs or distances, and real scalars settings."""
        long = sum(length > 1 for length in array.shape)
        is_likely = array.dtype.kind == "c" or long > (not all_real(channels[:2]))
        is_named = role(array.nodes[0].name) == "h_rt"
        return (is_likely or is_named) and not any(map(array.overlaps, channels))

    suspects = []
    with suppress(FileError):  # The channels themselves were whole.
        arrays = files.arrays(
            item for item in files.nodes(at_a_glance=True) if fits(item[1].shape or ())
        )
        suspects = [f"{array.name} {array.shape}" for array in arrays if is_suspect(array)]
    if not suspects:
        return None
    return (
        f"no direct link was read, but {', '.join(suspects[:_MOST_NAMED])} has the shape of one. "
        f"Name it with {'--h-rt' if spelling.is_command else 'h_rt='}, or pass {spelling.no_direct}"
    )


def lone_parts(files: Files, channels: Sequence[Variable]) -> str | None:
    """A channel may be one part alone, or both the wrong way round."""
    pairs = [
        (channel.name, whole)
        for channel in channels
        if (whole := files.whole(channel))
        and (len(channel.names) == 1 or channel.names == whole.names[::-1])
    ]
    if not pairs:
        return None
    return (
        f"{' and '.join(name for name, _ in pairs)} may not be the whole channel: by the names, "
        f"its real and imaginary parts are {' and '.join(whole.name for _, whole in pairs)}. "
        "Give both as its name, in that order"
    )
