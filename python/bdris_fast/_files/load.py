"""From a file to the solvers' matrices: find the arrays, name their axes, and voice any doubt."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from types import EllipsisType
from typing import Any, NamedTuple

from .._inputs import doubts
from .._inputs.arrays import without_zero
from .._inputs.axes import Misfit, Names, Reading, read_conjugate, show_shapes, stated
from .._inputs.hints import all_real
from .._inputs.layouts import as_channels
from .._inputs.search import pairs_everything, readings
from .._types import Array
from ..channels import Channels
from . import guess
from .gather import Gathered
from .nodes import FileError, Numbers
from .voice import PYTHON, Voice

Name = str | os.PathLike[str] | EllipsisType
_MOST_OFFERS = 3


@dataclass
class Request:
    path: Path
    wanted: tuple[Any, Any, Any]  # As ``Gathered`` takes them.
    voice: Voice
    axes: str | None = None
    conjugate: Names = ()
    layout: str | None = None
    link: str | None = None
    single_elements: bool = False


class Loaded(NamedTuple):
    channels: list[Array]  # Two or three, as matrices over one batch.
    reading: Reading
    paths: list[Path]


def load_channels(
    path: str | os.PathLike[str],
    *,
    h_ri: Name = ...,
    h_it: Name = ...,
    h_rt: Name | None = ...,
    axes: str | None = None,
    conjugate: Iterable[str] = (),
) -> Channels:
    """The channels of an .npz, .npy, .mat or HDF5 file, as ``arrange`` returns them.

    Args:
        path: the file.
        h_ri: a variable ``"Hr"``, a field ``"channel.forward"``, a cell ``"H{2}"`` (from 1), or
            any of these in another file, ``"g.mat:G"``. Cells and struct arrays of equal shapes
            stack along new last axes. By default, the variable named ``h_ri`` in any case.
        h_it: the same, for the transmitter to the surface.
        h_rt: the same, for the direct link. None says that there is none.
        axes: as for ``arrange``. By default the batch is last in MAT files, and first in others.
        conjugate: as for ``arrange``.
    """
    request = Request(Path(path), (h_ri, h_it, h_rt), PYTHON, axes, read_conjugate(conjugate))
    return as_channels(load(request, doubts.warn).channels)


def load(request: Request, warn: Callable[[str], None]) -> Loaded:
    with ExitStack() as stack:
        found = Gathered(request.path, request.wanted, request.voice, stack)
        try:
            if request.axes is None:
                arrays, reading = _guessed(request, found, warn)
            else:
                arrays, reading = _stated(request, found)
            channels = reading.matrices(arrays, request.conjugate)
        except Misfit as error:
            raise FileError(f"{request.path}: {error}{_offers(request, found)}") from None
        if doubt := doubts.decibels(arrays, found.names):
            warn(doubt)
        if request.wanted[2] is ... and len(found.arrays) == 2:
            _check_unused(found.unused(), reading, all_real(arrays), request.voice, warn)
    return Loaded(channels, reading, [source.path for source in found.sources])


def _stated(request: Request, found: Gathered) -> tuple[list[Array], Reading]:
    arrays = without_zero(found.arrays)
    no_direct = len(arrays) < len(found.arrays) or request.wanted[2] is None
    try:
        reading = stated(request.axes, arrays, no_direct)
    except Misfit as error:
        raise Misfit(f"{error}. The channels are {_given(found)}; {found.holdings()}") from None
    if request.link == "siso" and not reading.is_siso:
        raise FileError(f"--link siso does not go with axes that give {reading.describe()}")
    return arrays, reading


def _guessed(
    request: Request, found: Gathered, warn: Callable[[str], None]
) -> tuple[list[Array], Reading]:
    voice, link, is_matlab = request.voice, request.link, found.origins[0].is_matlab
    if not request.layout and any(source.is_matlab != is_matlab for source in found.origins):
        raise Misfit(f"{_given(found)} come from MAT and other files, whose layouts differ")
    layout = request.layout or guess.default_layout(is_matlab)
    try:
        arrays, reading = _in_layout(found.arrays, layout, link, is_matlab)
        if guess.are_two_vectors(reading, arrays) and not request.single_elements:
            count = arrays[0].size
            text = f"are ambiguous: one surface of {count} elements, or {count} of one element"
            raise guess.Unclear(text, doubts.single_elements(reading), reading)
    except guess.Unclear as error:
        text = f"the shapes {_given(found)} {error}"
        if not error.readings and (layouts := _other_layouts(request, found)):
            raise FileError(f"{request.path}: {text}{layouts}") from None
        if not error.readings:
            raise Misfit(text) from None
        if voice.is_command and not error.readings[-1].is_siso and error.readings[0].is_siso:
            text += "; choose with --link siso or --link mimo"
        offer = voice.offer(error.readings) + voice.conjugation(error.readings)
        raise FileError(f"{request.path}: {text}. State {offer}") from None
    if other := guess.likelier(reading, arrays, layout, link, is_matlab):
        warn(
            doubts.two_readings(_given(found), reading, other, voice.axes)
            + voice.conjugation([other])
        )
    return arrays, reading


def _in_layout(
    arrays: list[Array], layout: str, link: str | None, is_matlab: bool
) -> tuple[list[Array], Reading]:
    try:
        if layout == "sionna" and link == "multiuser":
            arrays = guess.merge_receivers(arrays, is_matlab)
        reading = guess.guess([array.shape for array in arrays], layout, link, is_matlab)
    except guess.Unclear as error:
        if len(without_zero(arrays)) < len(arrays) and not error.readings:
            return _in_layout(arrays[:2], layout, link, is_matlab)
        raise
    guess.refuse_pairs(reading, arrays)
    return arrays, reading


def _given(found: Gathered) -> str:
    return show_shapes(found.arrays, found.names)


def _other_layouts(request: Request, found: Gathered) -> str:
    text, voice, is_matlab = "", request.voice, found.origins[0].is_matlab
    for layout in guess.LAYOUTS:
        with suppress(guess.Unclear):
            arrays, reading = _in_layout(found.arrays, layout, request.link, is_matlab)
            is_plain = reading.sizes[1] > 1 and not pairs_everything(reading)
            if is_plain and not guess.likelier(reading, arrays, layout, request.link, is_matlab):
                option = f"--layout {layout}" if voice.is_command else voice.axes(reading)
                text += f". {option} gives {reading.describe()}"
    return text


def _offers(request: Request, found: Gathered) -> str:
    arrays = without_zero(found.arrays)
    fitting = readings([array.shape for array in arrays], all_real(arrays))
    fitting = [r for r in fitting if request.link != "siso" or r.is_siso][:_MOST_OFFERS]
    if not fitting:
        return ". No order of their axes fits"
    return f". Try {request.voice.offer(fitting)}{request.voice.conjugation(fitting)}"


def _check_unused(
    others: dict[str, Numbers],
    reading: Reading,
    real: bool,
    voice: Voice,
    warn: Callable[[str], None],
) -> None:
    """Looks for a direct link under another name. Real vectors are more often SNRs or distances."""
    ends = _long(reading.sizes[::2])
    shapes = [_long((*ends, *reading.batch)), *([ends] if ends else [])]
    if "complex" in reading.axes[0]:
        shapes = [_long((*shape, 2)) for shape in shapes]
    suspects = [
        f"{name} {node.shape}"
        for name, node in others.items()
        if _long(node.shape) in shapes
        and (node.dtype.kind == "c" or real or len(_long(node.shape)) > 1)
    ]
    if suspects:
        option = "--h-rt" if voice.is_command else "h_rt="
        warn(
            f"no direct link was read, but {', '.join(suspects[:_MOST_OFFERS])} has the shape of "
            f"one. Name it with {option}, or pass {voice.no_direct}"
        )


def _long(lengths: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(length for length in lengths if length != 1))
