"""Refuses a solve that leaves in its files a direct link, a coupling, or part of a channel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

from .._inputs.arrays import all_real
from .._inputs.axes import Reading
from .._inputs.search import with_direct
from .._types import Array, Shape
from .names import POLAR, is_coupling, is_impedance, role
from .nodes import FileError
from .spelling import Spelling
from .variables import Files, Variable

_MOST_NAMED = 3
_MANY = 16
_TURNS = (6.29, 360)  # In radians and in degrees.


def check_direct_links(
    files: Files, channels: Sequence[Variable], reading: Reading, spelling: Spelling
) -> None:
    """``channels`` are the two that were read, and then any other arrays in use."""

    def fits(shape: Shape) -> bool:
        is_shared_number = math.prod(shape) == 1 < math.prod(reading.batch)
        return not is_shared_number and any(with_direct(reading, shape))

    def is_suspect(array: Variable) -> bool:
        """Real vectors are more often SNRs or distances, and real scalars settings."""
        long = sum(length > 1 for length in array.shape)
        is_likely = array.dtype.kind == "c" or long > (not all_real(channels[:2]))
        is_named = role(array.label) == "h_rt"
        return (is_likely or is_named) and not any(map(array.overlaps, channels))

    suspects = []
    with suppress(FileError):  # The channels themselves were whole.
        arrays = files.arrays(
            item for item in files.nodes(at_a_glance=True) if fits(item[1].shape or ())
        )
        suspects = [f"{array.name} {array.shape}" for array in arrays if is_suspect(array)]
    if suspects:
        raise FileError(
            f"no direct link is named, but {', '.join(suspects[:_MOST_NAMED])} has the shape of "
            f"one. Name it with {'--h-rt' if spelling.is_command else 'h_rt='}, or for none pass "
            f"{spelling.no_direct}"
        )


def coupling_beside(files: Files, channels: Sequence[Variable], n: int) -> Variable | None:
    """The elements' impedance matrix, if by their names the channels are impedances too."""
    if not all(is_impedance(channel.label) for channel in channels[:2]):
        return None
    # It may be over frequencies.
    square = (item for item in files.nodes(at_a_glance=True) if (item[1].shape or ()).count(n) > 1)
    return next((array for array in files.arrays(square) if is_coupling(array.label)), None)


def check_parts(files: Files, channels: Sequence[Variable], arrays: Sequence[Array]) -> None:
    """A channel may be one part alone, both the wrong way round, or a magnitude and a phase."""
    for channel, array in zip(channels, arrays, strict=True):
        if len(channel.names) > len(channel.nodes):  # It is stated to be real.
            continue
        is_lone = len(channel.names) == 1
        own = f"If it is a real channel, give {channel.name},0"
        if not is_lone:
            own = f"If {channel.name} are its real and imaginary parts, store their complex sum"
        polar = files.whole(channel, POLAR)
        by_names = polar and {*channel.names} <= {*polar.names}
        if by_names or (not is_lone and _is_polar(array)):
            raise FileError(f"{as_polar(polar or channel)}. {own}")
        whole = files.whole(channel)
        if whole and (is_lone or channel.names == whole.names[::-1]):
            raise FileError(
                f"{channel.name} fits as a channel, but by the names its real and imaginary parts "
                f"are {whole.name}. Give that as its name. {own}"
            )


def as_polar(pair: Variable) -> str:
    magnitude, phase = pair.names
    return (
        f"{magnitude} and {phase} look like a magnitude and a phase, and two names are joined only "
        "as real and imaginary parts. Store magnitude * exp(1j * phase) as one complex array, with "
        "the magnitude not in dB and the phase in radians"
    )


def _is_polar(h: Array) -> bool:
    """Many real parts of one sign, beside imaginary ones that span most of a turn and no more."""
    if h.size < _MANY or h.real.min() < 0 < h.real.max():
        return False
    span, most = h.imag.max() - h.imag.min(), abs(h.imag).max()
    return any(turn * 0.7 < span <= turn >= most for turn in _TURNS)
