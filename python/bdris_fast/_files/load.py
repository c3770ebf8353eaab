"""From a file to the solvers' matrices: find the arrays, name their axes, and refuse any doubt."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import EllipsisType
from typing import Any, NamedTuple

from .._inputs.arrays import all_real, without_zero
from .._inputs.axes import Misfit, Names, Reading, read_conjugate, show_shapes, stated
from .._inputs.doubts import check_amplitudes, two_readings
from .._inputs.layouts import as_channels
from .._inputs.ranking import likelier, likeliest
from .._types import Array
from ..channels import Channels
from . import cascade, guess, unused
from .inventory import is_array
from .names import is_frequency
from .nodes import FileError
from .spelling import PYTHON, Spelling
from .variables import Files, Variable

Name = str | os.PathLike[str] | EllipsisType
_MOST_OFFERS = 3


@dataclass
class Request:
    path: Path
    wanted: tuple[Any, Any, Any]  # As ``Files.channels`` takes them.
    spelling: Spelling
    axes: str | None = None
    conjugate: Names = ()
    layout: str | None = None
    link: str | None = None
    may_be_impedances: bool = True  # If not, channels that are named as such are refused.
    others: dict[str, str] = field(default_factory=dict)  # The names of more arrays, by their use.
    optional: tuple[str, ...] = ()  # Uses that take a variable of their name, if it is there.
    frequencies: Name | None = None  # The name of those at which the others are known.
    cascaded: str | None = None  # The name of products, in place of the first two channels.
    is_direct_last: bool = False  # Among their elements.


class Other(NamedTuple):
    array: Array  # As it is stored.
    is_batch_last: bool  # By its format, or by the layout that was asked for.
    frequencies: Array | None


class Loaded(NamedTuple):
    channels: list[Array]  # Two or three, as matrices over one batch.
    reading: Reading
    paths: list[Path]
    others: dict[str, Other]


def load_channels(
    path: str | os.PathLike[str],
    *,
    h_ri: Name = ...,
    h_it: Name = ...,
    h_rt: Name | None = ...,
    axes: str | None = None,
    conjugate: Iterable[str] = (),
) -> Channels:
    """The channels of an .npz, .npy, .mat, HDF5 or text file, as ``arrange`` returns them.

    Args:
        path: the file.
        h_ri: a variable ``"Hr"``, a field ``"channel.forward"``, a cell ``"H{2}"`` (from 1), or
            any of these in another file, ``"g.mat:G"``. Cells and struct arrays of equal shapes
            stack along new last axes. Two names, ``"Hr_real,Hr_imag"``, are the real and imaginary
            parts, and ``"Hr,0"`` is a real channel. By default, the variable named ``h_ri`` in any
            case.
        h_it: the same, for the transmitter to the surface.
        h_rt: the same, for the direct link. None says that there is none.
        axes: as for ``arrange``. By default the batch is last in MAT files, and first in others.
        conjugate: as for ``arrange``.
    """
    request = Request(Path(path), (h_ri, h_it, h_rt), PYTHON, axes, read_conjugate(conjugate))
    return as_channels(load(request).channels)


class _Stored(NamedTuple):
    """The channels as their files hold them."""

    arrays: list[Array]
    given: str  # Their names and shapes.
    is_matlab: bool
    is_mixed: bool  # Some are from MAT files, and some not.


def load(request: Request) -> Loaded:
    with ExitStack() as stack:
        files = Files([request.path], request.spelling, stack)
        if request.cascaded is None:
            variables = files.channels(request.wanted)
        else:
            direct = files.all_named(request.wanted).values()
            variables = [files.named("cascaded", request.cascaded), *direct]
        arrays = [variable.load() for variable in variables]
        more = {use: files.named(use, name) for use, name in request.others.items()}
        for use in request.optional:
            if (found := files.if_there(use)) and not any(map(found.overlaps, variables)):
                more[use] = found
        others = {
            use: Other(v.load(), _is_last(request, v), _frequencies(request, files, v))
            for use, v in more.items()
        }
        files.verify()
        unused.check_parts(files, variables, arrays)
        check_amplitudes(arrays, [variable.name for variable in variables], "{},0")
        try:
            if request.cascaded is None:
                channels, reading = _as_matrices(request, files, variables, arrays)
            else:
                channels, reading = cascade.read(request, arrays, _is_last(request, variables[0]))
        except Misfit as error:
            raise FileError(f"{request.path}: {error}") from None
        if request.wanted[2] is ... and len(channels) == 2:
            unused.check_direct_links(
                files, [*variables, *more.values()], reading, request.spelling
            )
    return Loaded(channels, reading, [source.path for source in files.sources], others)


def _is_last(request: Request, variable: Variable) -> bool:
    return (request.layout or guess.default_layout(variable.sources[0].is_matlab)) == "batch-last"


def _frequencies(request: Request, files: Files, table: Variable) -> Array | None:
    """By default, the one vector in its file that has such a name and fits an axis of it."""
    name = request.frequencies
    if name is ...:
        found = [
            files.name(source, node)
            for source, node in files.nodes(at_a_glance=True)
            if source is table.sources[0] and is_frequency(node.name) and is_array(node)
            if math.prod(node.shape or ()) in set(node.shape or ()) & set(table.shape)
        ]
        name = found[0] if len(found) == 1 else None
    if name is None:
        return None
    values = (variable := files.named("frequencies", name)).load()
    if values.dtype.kind == "c" or values.size != max(values.shape, default=1):
        raise FileError(f"{variable.name} must be a real vector, to be the frequencies of a table")
    return values.ravel().astype(float)


def _as_matrices(
    request: Request, files: Files, variables: list[Variable], arrays: list[Array]
) -> tuple[list[Array], Reading]:
    names = [variable.name for variable in variables]
    # Text comes from any program. It has no vectors, but two columns are always those.
    sources = [source for v in variables for source in v.sources if not source.is_text]
    kinds = [source.is_matlab for source in sources] or [False]
    if not sources and request.axes is None and arrays[0].shape[1] == arrays[1].shape[1] == 1:
        arrays = [array[:, 0] if array.shape[1] == 1 else array for array in arrays]
    stored = _Stored(arrays, show_shapes(arrays, names), kinds[0], len(set(kinds)) > 1)
    try:
        if request.axes is None:
            arrays, reading = _guessed(request, stored)
        else:
            arrays, reading = _stated(request, stored, files)
        channels = reading.matrices(arrays, request.conjugate)
    except Misfit as error:
        raise Misfit(f"{error}{_offers(request, stored)}") from None
    n = reading.sizes[1]
    if not request.may_be_impedances and (z_ii := unused.coupling_beside(files, variables, n)):
        raise FileError(
            f"{' and '.join(names[:2])} fit as channels, but beside {z_ii.name} they look like "
            f"impedances in ohms. For those pass --coupling {z_ii.name}, and for channels "
            "--ignore-coupling"
        )
    return channels, reading


def _stated(request: Request, stored: _Stored, files: Files) -> tuple[list[Array], Reading]:
    arrays = without_zero(stored.arrays)
    no_direct = len(arrays) < len(stored.arrays) or request.wanted[2] is None
    try:
        reading = stated(request.axes, [array.shape for array in arrays], no_direct)
    except Misfit as error:
        raise Misfit(f"{error}. The channels are {stored.given}; {files.holdings()}") from None
    if request.link == "siso" and not reading.is_siso:
        raise FileError(f"--link siso does not go with axes that give {reading.describe()}")
    return arrays, reading


def _guessed(request: Request, stored: _Stored) -> tuple[list[Array], Reading]:
    spelling, layout = request.spelling, request.layout or guess.default_layout(stored.is_matlab)
    is_last = layout == "batch-last"
    if not request.layout and stored.is_mixed:
        raise Misfit(f"{stored.given} come from MAT and other files, whose layouts differ")
    try:
        arrays, reading = _in_layout(stored.arrays, layout, request.link, stored.is_matlab)
    except guess.Unclear as error:
        text = f"the shapes {stored.given} {error}"
        if not error.readings:
            raise Misfit(text) from None
        is_link = not error.readings[-1].is_siso and error.readings[0].is_siso
        kinds = zip(error.readings, ("siso", "mimo"), strict=False)
        doubts = (likelier(reading, stored.arrays, is_last, link) for reading, link in kinds)
        if spelling.is_command and is_link and not any(doubts):
            text += "; choose with --link siso or --link mimo"
        offer = spelling.offer(error.readings) + spelling.conjugation(error.readings)
        raise FileError(f"{request.path}: {text}. State {offer}") from None
    if other := likelier(reading, stored.arrays, is_last, request.link):
        is_merged = arrays[0].shape[:3] != stored.arrays[0].shape[:3]
        own = "arrays that have all users on one axis" if is_merged else spelling.axes(reading)
        text = two_readings(stored.given, reading, own, other, spelling.axes(other))
        raise FileError(f"{request.path}: {text}{spelling.conjugation([other])}")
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


def _offers(request: Request, stored: _Stored) -> str:
    """The likeliest readings. One that a layout gives is offered as that layout."""
    spelling, usual = request.spelling, guess.default_layout(stored.is_matlab)
    arrays = without_zero(stored.arrays)
    shapes = [array.shape for array in arrays]
    ranking = guess.ranking(shapes, all_real(arrays), usual, request.link, stored.is_matlab)
    if not (fitting := likeliest(ranking, _MOST_OFFERS)):
        return ". No order of their axes fits"
    text = ""
    if layout := _layout_for(request, stored, fitting[0]):
        text = f". --layout {layout} gives {fitting.pop(0).describe()}"
    return text + f". Try {spelling.offer(fitting)}{spelling.conjugation(fitting)}" * bool(fitting)


def _layout_for(request: Request, stored: _Stored, wanted: Reading) -> str | None:
    """The ``--layout`` that gives this reading without a doubt, if the user can pass one."""
    if not request.spelling.is_command or request.axes is not None or stored.is_mixed:
        return None
    for layout in (guess.default_layout(stored.is_matlab), *guess.LAYOUTS):
        with suppress(guess.Unclear):
            reading = _in_layout(stored.arrays, layout, request.link, stored.is_matlab)[1]
            last = layout == "batch-last"
            if wanted.is_same(reading) and not likelier(reading, stored.arrays, last, request.link):
                return layout
    return None
