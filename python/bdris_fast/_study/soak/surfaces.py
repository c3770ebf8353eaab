"""Rounds of the soak for every solver on every surface, with coupling, with h_ii, and with neither.

The judge rebuilds Theta from the components or states alone, and the value from the circuit.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from ... import Scattering
from ..._problem.surface import read_surface
from ..._types import Array
from ...hardware import Coupling, dipole_impedances, phase_states, varactor
from .hard_channels import ARRAY_KINDS, gaussian, mimo_links, perturbed
from .hardware import circuit_at, circuit_of
from .objectives import MEANS, POWERS, SOLVERS, Task
from .rounds import Round, worst
from .structured_channels import STRUCTURED_KINDS, structured_links

LIMIT = 1e-6
KINDS = (*ARRAY_KINDS, *STRUCTURED_KINDS)
_BLOCKS = ("fully connected", "groups", "diagonal", "not reciprocal", "groups, not reciprocal")
_WIRINGS = ("tridiagonal", "arrowhead", "band", "stem", "band:2", "any pairs")
_TABLES = ("phases", "lossy blocks", "dispersive states")
_COMPONENTS = ("varactors", "odd components")
_ODD = (  # In siemens.
    [0.01j],
    [0.004j, 0.004j, -0.02j, -0.02j],
    [0, 1e3],
    [0, 0.003, 0.02, 0.5],
    [0, 2e3j, -2e3j, 0.02j, 1e-3 - 0.03j],
    1j * np.tan(np.linspace(-1.5, 1.5, 33)) / 50,
)
_ECHOES = ("symmetric", "any", "in series", "in a chain", "in series, each coupled")
# The last item is whether the elements couple, or else H_II.
H_II = "h_ii"
COMBINATIONS: list[tuple[str, str, bool | str]] = [
    (solver, surface, is_coupled)
    for solver, surface, is_coupled in product(SOLVERS, _BLOCKS + _WIRINGS + _TABLES, (False, True))
    if "band" in solver or surface != "dispersive states"
]
COMBINATIONS += product(SOLVERS, _COMPONENTS, (False, True))
COMBINATIONS += [
    (solver, surface, hearing)
    for solvers, hearings in ((SOLVERS, [H_II]), (MEANS, [False, True, H_II]))
    for solver, surface, hearing in product(
        solvers, _BLOCKS + _WIRINGS + _TABLES + _COMPONENTS, hearings
    )
    if "band" in solver or surface != "dispersive states"
]


def surfaces(seed: int) -> Round:
    """The seeds go through the combinations in turn."""
    return judge(*COMBINATIONS[seed * 37 % len(COMBINATIONS)], seed)


def judge(
    solver: str,
    surface: str,
    hearing: bool | str,
    seed: int,
    kinds: tuple[str, ...] = KINDS,
    sizes: tuple[int, ...] = (2, 4, 6, 8, 12, 16),
    backend: str = "auto",
) -> Round:
    """One link of each kind, for an N from the even ``sizes``."""
    rng = np.random.default_rng(seed)
    n, tones = int(rng.choice(sizes)), int(rng.integers(2, 4)) if "band" in solver else 1
    draws = 1 if "draws" not in solver else 2 if "band" in solver else int(rng.integers(2, 6))
    first = solver.split()[0]
    n_rx = 1 if first in ("siso", "miso") else int(rng.integers(2, 4))
    n_rx += "joint" in solver
    n_tx = 1 if first == "siso" else int(rng.integers(1, 4))
    links = (link_of(rng, kind, draws * tones, n_rx, n, n_tx) for kind in kinds)
    b, c, a = (np.stack(h) for h in zip(*links, strict=True))
    streams = 1 if first in POWERS else min(n_rx, n_tx)
    if surface in _COMPONENTS:
        wiring = str(rng.choice(["fully connected", "groups", "diagonal", *_WIRINGS]))
        options, is_wired = _surface(rng, wiring, n, tones, streams)
        options["component"] = _component(rng, surface, tones)
    else:
        options, is_wired = _surface(rng, surface, n, tones, streams)
    coupling, h_ii, echo = _coupling(rng, n) if hearing is True else None, None, ""
    if hearing == H_II:
        labels = read_surface(n, **options, streams=streams, tones=tones).walk.labels()
        h_ii = _echo(rng, echo := str(rng.choice(_ECHOES)), labels, b, c)
    weights = rng.choice([0, 0.3, 1, 1], (len(b), n_rx))
    reach = reach_of(b, c, a)
    noise = reach**2 * 10 ** rng.uniform(-4, 1, len(b))

    given = [h * (1 if coupling is None else 2 * coupling.z0) for h in (b, c, a)]
    task = Task(solver, given, weights, noise, {"coupling": coupling, "backend": backend})
    task.options["h_ii"] = None if h_ii is None else task.with_axes(h_ii)
    result = task.solve(**options, restarts=int(rng.choice([0, 0, 0, 1])))
    z0 = 50 if coupling is None else coupling.z0

    def channel(theta: Array) -> Array:
        theta = theta.reshape(len(b), -1, n, n)
        theta = np.tile(theta, (draws if theta.shape[1] > 1 else 1, 1, 1))
        if h_ii is not None:
            theta = np.linalg.solve(np.eye(n) - theta @ h_ii, theta)
        return channel_of(theta, given[0], given[1], given[2], coupling)

    theta, error = _rebuilt(result.theta, options, is_wired, z0)
    h = channel(theta)
    value, (reported, bound) = task.delivered(result, h), task.reported(result)
    size = np.maximum(value, task.least_size(reach))
    errors = [
        error,
        np.abs(reported - value) / size,
        np.abs(result.channel.reshape(h.shape) - h).max(axis=(1, 2, 3)) / (10 * reach),
        (value - np.minimum(bound, np.inf if echo else task.proven())) / size,
        np.where(getattr(result, "converged", True), 0, np.inf),
    ]
    if (
        surface in _WIRINGS
        and (first in POWERS or surface in ("band", "stem"))
        and draws * tones == 1
    ):
        ideal = task.solve(groups=result.theta.groups)  # Such a wiring loses nothing.
        errors.append((task.reported(ideal)[0] - value) / size)
    if surface == "varactors" and task.name != "least power":  # Rounding is no better.
        ideal, table = task.solve(**options | {"component": None}), options["component"]
        pairs, wanted = ideal.theta.branches(z0)
        table = table.reshape(len(table), -1)
        state = (np.abs(table - 1j * wanted[..., None, None]) ** 2).sum(axis=-1).argmin(axis=-1)
        rounded = channel(circuit_at(pairs, state, table, z0))
        errors.append((task.delivered(ideal, rounded) - value) / size)
    heard = f", h_ii {echo}" if echo else ", coupled" * bool(hearing)
    return Round(worst(errors), f"{solver}, {surface}{heard}, {n_rx} x {n_tx}, N = {n}")


def reach_of(b: Array, c: Array, a: Array) -> Array:
    """What the norm of each link's channel cannot exceed, or 1 if that is zero."""
    b_norm, c_norm, a_norm = (np.linalg.norm(h, axis=(2, 3)).max(axis=1) for h in (b, c, a))
    return np.where(a_norm + b_norm * c_norm > 0, a_norm + b_norm * c_norm, 1)


def link_of(
    rng: np.random.Generator, kind: str, tones: int, n_rx: int, n: int, n_tx: int
) -> list[Array]:
    if kind in ARRAY_KINDS:
        link = mimo_links(rng, kind, tones, n_rx, n, n_tx)
        return [perturbed(rng, h) for h in link] if rng.integers(3) == 0 else list(link)
    b, c = structured_links(rng, kind, 1, n_rx, n, n_tx, tones)
    return [b[0], c[0], np.zeros((tones, n_rx, n_tx))]


def _surface(
    rng: np.random.Generator, name: str, n: int, tones: int, streams: int
) -> tuple[dict[str, Any], Array]:
    """The solver's options, and the pairs that may have a component."""
    labels = rng.integers(3, size=n)
    options: dict[str, Any] = {"groups": labels}
    if name in ("fully connected", "not reciprocal") or (name in _WIRINGS and rng.integers(2)):
        options, labels = {}, np.zeros(n, int)
    elif name in ("diagonal", *_TABLES):
        size = 2 if name == "lossy blocks" else int(rng.integers(1, 3)) if "states" in name else 1
        labels = rng.permutation(n) // size
        options = {"groups": labels}
        shape = (5, tones, size, size) if "states" in name else (5, size, size)
        table = gaussian(rng, *shape)
        table *= rng.choice([0.8, 1]) / np.linalg.norm(table, 2, axis=(-2, -1), keepdims=True)
        if name in _TABLES:
            options["states"] = phase_states(int(rng.integers(1, 4))) if name == "phases" else table
    is_wired = labels[:, None] == labels
    if name == "any pairs":
        is_wired = np.triu(rng.random((n, n)) < rng.uniform(0.1, 0.7), 1)
        return {"wiring": rng.permutation(np.argwhere(is_wired))}, is_wired | is_wired.T | np.eye(
            n, dtype=bool
        )
    if name in _WIRINGS:
        ranks = np.tril(is_wired, -1).sum(axis=1)
        width = {"band": 2 * streams - 1, "stem": 2 * streams - 1, "band:2": 2}.get(name, 1)
        if name in ("arrowhead", "stem"):
            is_wired &= (np.minimum.outer(ranks, ranks) < width) | np.eye(n, dtype=bool)
        else:
            is_wired &= np.abs(ranks[:, None] - ranks) <= width
        options["wiring"] = name
    return options | {"reciprocal": "not reciprocal" not in name}, is_wired


def _component(rng: np.random.Generator, name: str, tones: int) -> Array:
    if name == "odd components":
        return np.array(_ODD[rng.integers(len(_ODD))])
    frequency = np.linspace(2.2e9, 2.6e9, tones) if tones > 1 and rng.integers(3) else 2.4e9
    return varactor(frequency, levels=int(rng.choice([2, 5, 64])), resistance=rng.choice([0, 1]))


def _coupling(rng: np.random.Generator, n: int) -> Coupling:
    positions = np.stack(np.divmod(np.arange(n), 4), axis=1) * rng.choice([0.25, 0.5])
    own = rng.choice([50, 20, 30 + 80j])
    return Coupling(dipole_impedances(positions, self_impedance=own), rng.choice([50.0, 75.0]))


def _echo(rng: np.random.Generator, name: str, labels: Array, b: Array, c: Array) -> Array:
    """For all links and subcarriers, or for each. A chain also cuts b and c to its two ends."""
    n, batch = len(labels), b.shape[:2] * int(rng.integers(2))
    surfaces = rng.permutation(labels.max() + 1)[labels] % rng.integers(2, 5)
    steps = surfaces[:, None] - surfaces
    own, hops = gaussian(rng, *batch, n, n), gaussian(rng, *batch, n, n) * 2 / np.sqrt(n)
    own = own + own.swapaxes(-1, -2) * (name == "symmetric")
    own *= rng.choice([0.3, 0.8]) / np.linalg.norm(own, 2, axis=(-2, -1), keepdims=True)
    if name == "in a chain":
        b[..., surfaces < surfaces.max()], c[..., surfaces > 0, :] = 0, 0
        return hops * (steps == 1)
    if "series" in name:
        return hops * (steps > 0) + own * (steps == 0) * ("coupled" in name)
    return own


def _rebuilt(
    theta: Scattering, options: dict[str, Any], is_wired: Array, z0: float
) -> tuple[Array, Array]:
    """Theta from what a user would build, and how far it is from valid."""
    rebuilt = dense = theta.dense()
    n, groups = len(is_wired), theta.groups
    flaws = [dense * (groups[:, None] != groups)]
    if "states" in options:
        table, state = options["states"], theta.state.reshape(len(dense), -1)
        table = table.reshape(len(table), -1, *[n // state.shape[1]] * 2)
        rebuilt = np.zeros((len(dense), table.shape[1], n, n), complex)
        for g, elements in enumerate(np.argsort(groups, kind="stable").reshape(state.shape[1], -1)):
            rebuilt[..., elements[:, None], elements] = table[state[:, g]]
        flaws.append(rebuilt.reshape(dense.shape) - dense)
    elif "component" in options:
        rebuilt = circuit_at(theta.pairs, theta.state, options["component"], z0)
        flaws.append(rebuilt.reshape(dense.shape) - dense)
    else:
        flaws.append(dense @ dense.conj().swapaxes(-1, -2) - np.eye(n))
        flaws.append((dense - dense.swapaxes(-1, -2)) * options.get("reciprocal", True))
    if "wiring" in options and "component" not in options:
        rebuilt = circuit_of(*theta.branches(z0), z0)
    error = worst([np.abs(flaw).reshape(len(dense), -1).max(axis=1) for flaw in flaws])
    has_its_pairs = np.array_equal(theta.pairs, np.argwhere(np.triu(is_wired)))
    return rebuilt, error if has_its_pairs else error + np.inf


def channel_of(theta: Array, b: Array, c: Array, a: Array, coupling: Coupling | None) -> Array:
    if coupling is None:
        return a + b @ theta @ c
    # The load asks for (I - Theta) v = z0 (I + Theta) i, and the elements for v = c - Z i.
    plus, minus = np.eye(theta.shape[-1]) + theta, np.eye(theta.shape[-1]) - theta
    currents = np.linalg.solve(coupling.z0 * plus + minus @ coupling.z_ii, minus @ c)
    return (a - b @ currents) / (2 * coupling.z0)
