"""Rounds of the soak for trees and states. A round is fixed by its seed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import solve_siso
from ..._types import Array
from .hard_channels import SISO_KINDS, gaussian, perturbed, siso_groups
from .rounds import Round, relative, structure_error, worst

TREE_LIMIT = 1e-6
STATE_LIMIT = 1e-12


def trees(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    size, groups = int(rng.choice([1, 2, 3, 4, 5, 8, 16, 64])), int(rng.choice([1, 1, 2, 3]))
    r, x, direct = _links(rng, max(2, 128 // (size * groups)), groups, size)
    name = str(rng.choice(["tridiagonal", "arrowhead", "random"]))
    wiring: dict[str, Any] = {"wiring": name, "group_size": size}
    if name == "random":
        pairs = [random_tree(rng, size) + g * size for g in range(groups)]
        wiring = {"wiring": np.concatenate(pairs)}
    result = solve_siso(*_tilted(rng, r, x), h_rt=direct, **wiring)

    optimum = np.abs(direct) + (np.linalg.norm(r, axis=2) * np.linalg.norm(x, axis=2)).sum(axis=1)
    r, x = (h.reshape(len(h), -1) for h in (r, x))
    dense = result.theta.dense()
    errors = [relative(value, optimum**2) for value in (result.power, result.upper_bound)]
    for theta in (dense, circuit_of(*result.theta.branches())):
        power = np.abs(direct + np.einsum("bi,bij,bj->b", r, theta, x)) ** 2
        errors.append(relative(power, optimum**2))
    return Round(worst([*errors, structure_error(dense)]), f"{groups} trees of {size}, {name}")


def states(seed: int) -> Round:
    rng = np.random.default_rng(seed)
    size, groups, count = (int(rng.integers(1, end)) for end in (3, 5, 7))
    kind = str(rng.choice([*SISO_KINDS, "ring", "ring"]))
    if kind == "ring":
        size, turns = 1, rng.permutation(count) / count + rng.random()
        table = np.exp(2j * np.pi * turns).reshape(count, 1, 1)
    else:
        table = siso_groups(rng, kind, 1, count * size**2)[0].reshape(count, size, size)
        table = table / max(np.linalg.norm(table, 2, axis=(1, 2)).max(), 1)
    r, x, direct = _links(rng, 8, groups, size)
    result = solve_siso(*_tilted(rng, r, x), h_rt=direct, states=table)

    reach = np.abs(direct) + (np.linalg.norm(r, axis=2) * np.linalg.norm(x, axis=2)).sum(axis=1)
    best = best_of_all(r, x, direct, table)
    delivered = direct + np.einsum("bgi,bgij,bgj->b", r, table[result.theta.state], x)
    amplitudes = (np.abs(delivered), np.sqrt(result.power), np.sqrt(result.upper_bound))
    errors = [np.abs(value - best) / np.where(reach > 0, reach, 1) for value in amplitudes]
    return Round(worst(errors), f"{groups} groups of {size}, {count} states, {kind}")


def random_tree(rng: np.random.Generator, n: int) -> Array:
    pairs = np.array([(k, rng.integers(k)) for k in range(1, n)], int).reshape(-1, 2)
    return rng.permutation(n)[pairs]


def circuit_of(pairs: Array, admittances: Array, z0: float = 50.0) -> Array:
    """Theta by nodal analysis, from ``branches()``. A real value is a susceptance."""
    n = pairs.max() + 1
    values = z0 * (admittances if np.iscomplexobj(admittances) else 1j * admittances)
    y = np.zeros((*values.shape[:-1], n, n), complex)
    for (i, j), value in zip(pairs.tolist(), np.moveaxis(values, -1, 0), strict=True):
        y[..., i, i] += value
        if i != j:
            y[..., j, j] += value
            y[..., i, j] = y[..., j, i] = -value
    return np.linalg.solve(np.eye(n) + y, np.eye(n) - y)


def circuit_at(pairs: Array, state: Array, table: Array, z0: float = 50.0) -> Array:
    """Theta ``(links, S or 1, N, N)``, with each link's components at its ``state``."""
    table = np.asarray(table, complex).reshape(len(table), -1)
    return circuit_of(pairs, table[state.reshape(len(state), -1)].swapaxes(1, 2), z0)


def best_of_all(r: Array, x: Array, direct: Array, table: Array) -> Array:
    """The largest amplitude over every choice of blocks, for r and x ``(links, groups, size)``."""
    sums = direct[:, None]
    for points in np.einsum("bgi,qij,bgj->gbq", r, table, x):
        sums = (sums[:, :, None] + points[:, None, :]).reshape(len(sums), -1)
    return np.abs(sums).max(axis=1)


def _links(rng: np.random.Generator, each: int, groups: int, size: int) -> list[Array]:
    """r and x of every kind, and a direct link that is absent, real or complex."""
    pairs = [siso_groups(rng, kind, each * groups, size) for kind in SISO_KINDS]
    r, x = (np.concatenate(h).reshape(-1, groups, size) for h in zip(*pairs, strict=True))
    is_noisy = rng.integers(2, size=(len(r), 1, 1)) > 0
    r, x = (np.where(is_noisy, perturbed(rng, h), h) for h in (r, x))
    direct = gaussian(rng, len(r)) * rng.choice([0, 0, 1, size * groups], len(r))
    return [r, x, np.where(rng.integers(2, size=len(r)), direct.real, direct)]


def _tilted(rng: np.random.Generator, r: Array, x: Array) -> tuple[Array, Array]:
    """As a row and a column, with opposite factors in each group, which keep the power."""
    scale = 2.0 ** (rng.integers(-700, 701, (*r.shape[:2], 1)) * rng.integers(2))
    return (r * scale).reshape(len(r), 1, -1), (x / scale).reshape(len(r), -1, 1)
