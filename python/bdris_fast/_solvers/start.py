"""Reads ``start=``: a Theta in any form becomes the stored form of the surface to be solved."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._backends.numpy import modes
from .._inputs.arrays import DOUBLE, as_array, check_finite
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, too_large
from .._problem.components import Z0, Components
from .._problem.grouping import Grouping, Run
from .._problem.problem import Problem
from .._problem.surface import Surface, Unitary
from .._problem.table import Table
from .._problem.wiring import Wiring
from .._theta.form import Form
from .._theta.modes import Modes
from .._theta.scattering import Scattering, is_load
from .._theta.settings import Settings
from .._theta.wired import Wired
from .._types import Array
from .result import Result, form_of

Start: TypeAlias = Result | Scattering | ArrayLike | None

_TOLERANCE = 1e-5  # Of an entry. Single precision and a nearly short circuit stay within it.
_LOSS = 1e-9  # Keeps the admittance of a short circuit finite.


def read_start(
    start: Any, problem: Problem, surface: Surface, columns: int, backend: str
) -> Surface:
    """Adds it to the problem, with its precoder if that has so many ``columns``.

    Returns the surface with the modes that the start needs.
    """
    theta = getattr(start, "theta", start)
    if not problem.has_surface:  # Only the precoder counts, and any Theta will do.
        problem.start_precoder = _precoder_of(start, problem, columns)
        if problem.start_precoder is None:
            return surface
        theta = np.ones((1, 1))
    if theta is None:
        raise ValueError("start is a result without a surface, so it has no Theta to start from")
    if not isinstance(theta, Scattering):
        theta = as_array("start", theta)
        check_finite("start", theta)
    elif is_load(theta) and theta.z0 != (z0 := surface.coupling.z0 if surface.coupling else Z0):
        raise ValueError(f"start is a Theta at z0 = {theta.z0:g} ohms, but this one is at {z0:g}")
    if theta.shape[-2:] != (problem.n,) * 2:
        raise ValueError(
            f"start must have shape (..., {problem.n}, {problem.n}), got {theta.shape}"
        )
    if broadcast_batches(channels=problem.batch, start=theta.shape[:-2]) != problem.batch:
        raise ValueError(
            f"start has the batch {theta.shape[:-2]}, which is larger than the channels' "
            f"{problem.batch}" + f"; {_one_theta(problem)}" * (problem.shared > 0)
        )
    stored = None
    if isinstance(theta, Scattering):
        most = max(problem.most_modes, theta._form.grouping.most_modes)
        own = surface.with_modes(most)
        stored = _as_stored(theta._form, own)
    if stored is None:
        own = surface.with_modes(max(problem.most_modes, _modes_of_any_block(surface)))
        stored = _converted(theta, own, problem, backend)
    problem.start = _for_all_subcarriers(stored, problem)
    problem.start_precoder = _precoder_of(start, problem, columns)
    return own


def _modes_of_any_block(surface: Surface) -> int:
    return int(surface.walk.runs[-1, 0]) if surface.kind in ("ideal", "unitary") else 0


def _as_stored(form: Form, surface: Surface) -> Array | None:
    """Without the blocks, if it is a Theta of this kind of surface."""
    walk, restriction, _ = surface
    if isinstance(form, Modes) and restriction is None and _are_equal(form.grouping, walk):
        runs = []
        for old, new in zip(form.grouping, walk, strict=True):
            d, v = np.split(old.records(form.records).astype(float), [2 * old.modes], axis=-1)
            unused = np.broadcast_to(
                [0.0, 1.0] * (new.modes - old.modes), (*d.shape[:-1], 2 * (new.modes - old.modes))
            )
            zeros = np.zeros((*d.shape[:-1], (new.modes - old.modes) * new.size))
            record = np.concatenate([d, unused, v, zeros], axis=-1)
            runs.append(record.reshape(*form.batch, new.columns.stop - new.columns.start))
        return np.concatenate(runs, axis=-1)
    if isinstance(form, Settings) and _are_equal(form.restriction, restriction):
        tones = getattr(restriction, "tones", 1)
        return form.settings // tones if tones > 1 else form.settings
    if isinstance(form, Wired) and isinstance(restriction, Wiring):  # It may have fewer wires.
        own, given = (wiring.pairs() @ [walk.n, 1] for wiring in (restriction, form.restriction))
        _, places, found = np.intersect1d(own, given, return_indices=True)
        if len(found) == len(given):
            components = np.zeros((*form.batch, len(own)))
            components[..., places] = form.branches(1)[..., found]
            return restriction.from_components(components)
    return None


def _are_equal(one: Any, other: Any) -> bool:
    """Of two restrictions or groupings. What a pickle leaves out does not count."""
    if type(one) is not type(other):
        return False
    if isinstance(one, Grouping):
        return np.array_equal(one.runs, other.runs) and _are_equal(one.order, other.order)
    if isinstance(one, Unitary) and one.width != other.width:
        return False
    if not isinstance(one, tuple):
        return np.array_equal(one, other)
    names = set(one._fields) - {"ring", "gain", "is_full"}  # type: ignore[attr-defined]
    return all(_are_equal(getattr(one, name), getattr(other, name)) for name in names)


def _converted(
    theta: Scattering | Array, surface: Surface, problem: Problem, backend: str
) -> Array:
    """The nearest stored form, by way of the blocks. It must give the same Theta."""
    walk, restriction, _ = surface
    tones = getattr(restriction, "tones", 1)
    size = 128 * math.prod(theta.shape[:-1]) * int(walk.runs[-1, 0]) * tones
    if size > memory_bytes():
        raise too_large("reading a start of another architecture", size, "split the batch")
    if theta.ndim == 2:
        theta = theta[(None,) * problem.shared]
    with np.errstate(all="ignore"):
        blocks = [_blocks(theta, walk, run) for run in walk]
        if isinstance(restriction, Table):
            stored = _nearest_states(blocks[0], restriction)
        elif isinstance(restriction, (Wiring, Components)):
            stored = _nearest_circuit(blocks, restriction)
        else:
            stored = _records(blocks, walk, restriction is None)
        # A wave at every element shows any difference, within the groups or between them.
        wave = np.exp(2j * np.pi * np.random.default_rng(0).random(walk.n))
        arrays = {"modes": stored, "settings": stored, "channel": wave}
        form = form_of(arrays, surface, backend)
        rebuilt = np.empty((*np.broadcast_shapes(form.batch, theta.shape[:-2]), walk.n), DOUBLE)
        form.apply(wave, rebuilt, 1)
        errors = np.abs(rebuilt - theta @ wave).max(axis=-1)
    if not (errors <= _TOLERANCE * math.sqrt(walk.runs[-1, 0])).all():
        where = np.unravel_index(np.nan_to_num(errors, nan=np.inf).argmax(), errors.shape)
        raise ValueError(
            f"start{list(map(int, where)) or ''} is not a Theta that this surface can take "
            f"({form.describe()}). It must have the same groups or smaller ones inside them, and "
            + _NEEDS[surface.kind]
        )
    return stored


_NEEDS = {
    "ideal": "be symmetric and unitary",
    "unitary": "be unitary",
    "wiring": "be symmetric and unitary, with no component outside the wiring. A dense Theta "
    "rounds nearly short components away, so pass a result of a wiring as it is",
    "states": "have one of the states in each group",
    "components": "have one of the component's settings on each pair of the wiring",
}


def _blocks(theta: Scattering | Array, walk: Grouping, run: Run) -> Array:
    """``(..., groups, size, size)``, in the order of the walk."""
    elements = walk.elements(run)
    waves = np.zeros((walk.n, run.size))  # One product gives a column of every block.
    waves[elements, np.arange(run.size)] = 1
    if isinstance(theta, Scattering):
        return (theta @ waves).astype(DOUBLE)[..., elements, :]
    return theta[..., elements[:, :, None], elements[:, None, :]].astype(DOUBLE)


def _records(blocks: list[Array], walk: Grouping, is_symmetric: bool) -> Array:
    runs = []
    for run, own in zip(walk, blocks, strict=True):
        left, _, right = np.linalg.svd((own + own.swapaxes(-1, -2)) / 2 if is_symmetric else own)
        unitary = (left @ right).reshape(-1, run.size, run.size)
        basis = np.broadcast_to(np.eye(run.size), unitary.shape)
        record = modes.records(run, basis, unitary, is_symmetric)
        runs.append(record.reshape(*own.shape[:-3], run.groups * record.shape[-1]))
    return np.concatenate(runs, axis=-1)


def _nearest_states(blocks: Array, table: Table) -> Array:
    flat = blocks.reshape(*blocks.shape[:-2], blocks.shape[-1] ** 2)
    return _nearest(flat, table.blocks.reshape(-1, table.tones, flat.shape[-1]))


def _nearest_circuit(blocks: list[Array], restriction: Wiring | Components) -> Array:
    wiring = restriction if isinstance(restriction, Wiring) else restriction.wiring
    places, slots = wiring.entries()
    y = np.zeros((*blocks[0].shape[:-3], wiring.width), DOUBLE)  # z0 Y, as a wiring stores it.
    for run, own in zip(wiring.walk, blocks, strict=True):
        identity = np.eye(run.size)
        if isinstance(restriction, Wiring):  # A short circuit is turned a little.
            shifted = identity * np.exp(1j * _LOSS) + own
        else:
            shifted = identity * (1 + _LOSS) + own
        inside = (run.places.start <= places[:, 0]) & (places[:, 0] < run.places.stop)
        group, (i, j) = np.divmod(places[inside].T - run.places.start, run.size)
        y[..., slots[inside]] = (2 * np.linalg.inv(shifted) - identity)[..., group[0], i, j]
    if isinstance(restriction, Wiring):
        return y.imag
    values, table = wiring.to_components(y)[..., None], restriction.table[..., None]
    return _nearest((1 - values) / (1 + values), (1 - table) / (1 + table))


def _nearest(values: Array, table: Array) -> Array:
    """Indices into ``table (Q, S, entries)``, for ``values (..., [S,] parts, entries)``."""
    least = index = np.asarray(np.inf)
    for number, choice in enumerate(table):
        distance = (np.abs(values - (choice[:, None] if len(choice) > 1 else choice)) ** 2).sum(-1)
        if len(choice) > 1:
            distance = distance.sum(axis=-2, keepdims=True)
        index, least = np.where(distance < least, number, index), np.fmin(distance, least)
    return np.where(np.isfinite(index), index, 0).astype(np.intp)


def _for_all_subcarriers(stored: Array, problem: Problem) -> Array:
    key: Any = (..., *[slice(1)] * min(problem.shared, stored.ndim - 1), slice(None))
    first = stored[key]
    if problem.shared and (stored != first).any():
        raise ValueError(
            f"start differs between the subcarriers or draws, but {_one_theta(problem)}. For a "
            f"start for each link, pass start[..., {'None, ' * problem.shared}:, :]"
        )
    return np.ascontiguousarray(first)


def _one_theta(problem: Problem) -> str:
    return f"each link has one Theta, of shape (..., {'1, ' * problem.shared}N, N)"


def _precoder_of(start: Any, problem: Problem, columns: int) -> Array | None:
    precoder, shape = getattr(start, "precoder", None), (problem.n_tx, columns)
    if precoder is None or precoder.shape[-2:] != shape or hasattr(start, "power"):
        return None
    whole = np.broadcast_to(as_array("the precoder of start", precoder), problem.batch + shape)
    return whole.astype(DOUBLE, order="C").reshape(
        *problem.surfaces, problem.tones * math.prod(shape)
    )
