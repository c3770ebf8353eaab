"""Every solver and surface, for the tests that hold the toolbox and the command to Python."""

import numpy as np

import bdris_fast as bd
from bdris_fast.hardware import Coupling, dipole_impedances, phase_states, varactor
from judges import assert_close, random

N, TONES, DRAWS, LINKS = 6, 2, 4, 3
COUPLING = Coupling(dipole_impedances(np.indices((2, 3)).reshape(2, -1).T / 4), 75.0)
_BLOCKS = random(1, (5, TONES, 2, 2))[0]
_BLOCKS /= np.linalg.norm(_BLOCKS, 2, axis=(2, 3), keepdims=True)
_LABELS = [7, 1, 7, 1, 1, 2]
_FREQUENCIES = np.linspace(2.2e9, 2.6e9, TONES)

SOLVERS = {
    "siso": {},
    "miso": {},
    "mimo": {"restarts": 1},
    "multiuser": {"weights": [1, 0.3, 2]},
    "capacity": {"noise_power": 10},
    "capacity on a band": {"noise_power": 10, "wideband": True},
    "sum_rate": {"noise_power": 10, "user_antennas": [1, 2], "weights": [1, 0.7]},
    "max_min_rate": {"noise_power": 10},
    "capacity by antenna": {"noise_power": 10, "tx_antennas": 1},
    "min_power": {"noise_power": 10, "sinr": [0.5, 1, 0]},
}
MEANS = {
    "siso on a band": {"wideband": True},
    "miso over draws": {"ergodic": True},
    "mimo on a band over draws": {"wideband": True, "ergodic": True},
    "sum_rate over draws": {"noise_power": 10, "ergodic": True, "weights": [1, 0.7, 2]},
    "max_min_rate on a band": {"noise_power": 10, "wideband": True},
    "min_power over draws": {"noise_power": 10, "ergodic": True, "sinr": [0.5, 1, 0]},
}
SOLVERS |= MEANS
_SURFACES = [
    {},
    {"groups": _LABELS},
    {"group_size": 3, "reciprocal": False},
    {"wiring": "tridiagonal", "groups": _LABELS},
    {"wiring": "stem"},
    {"wiring": "band:2"},
    {"wiring": np.array([[5, 1], [1, 3], [0, 4]])},
    {"wiring": np.array([[4, 0], [1, 3], [3, 4], [0, 1], [0, 3], [5, 4]])},
    {"states": phase_states(2)},
    {"states": _BLOCKS[:, 0], "groups": [2, 0, 1, 0, 2, 1]},
    {"component": varactor(2.4e9, levels=8), "group_size": 1},
    {"component": varactor(2.4e9, levels=8), "group_size": 3},
    {"component": varactor(2.4e9, levels=2), "groups": [1, 0, 0, 1, 1, 0]},
    {"component": np.array([0, 2e3j, -2e3j, 0.02j, 1e-3 - 0.03j]), "wiring": "arrowhead"},
]
_FOR_A_BAND = [
    {"states": _BLOCKS},
    {"component": varactor(_FREQUENCIES, levels=8), "groups": _LABELS},
]


def surfaces(solver):
    own = _SURFACES + _FOR_A_BAND * ("band" in solver)
    echoes = random(2, (*_batch(solver), N, N))[0] / 8
    one = echoes.reshape(-1, N, N)[0]
    kinds = [echoes, (one + one.T) / 2, np.tril(one, -1) * 2]
    heard = [surface | {"h_ii": kinds[k // 2 % 3]} for k, surface in enumerate(own) if k % 2 == 0]
    every = own + [surface | {"coupling": COUPLING} for surface in own] + heard
    return every[len(solver) % 2 :: 2] if solver in MEANS else every


def _batch(solver):
    return (LINKS, *[DRAWS] * ("draws" in solver), *[TONES] * ("band" in solver))


def channels(solver, surface):
    """As matrices. With coupling they are impedances."""
    batch, name = _batch(solver), solver.split()[0]
    n_rx, n_tx = 1 if name in ("siso", "miso") else 3, 1 if name == "siso" else 2
    link = random(0, (*batch, n_rx, N), (*batch, N, n_tx), (*batch, n_rx, n_tx))
    return [h * (100 if "coupling" in surface else 1) for h in link]


def in_python(solver, surface, **options):
    b, c, a = channels(solver, surface)
    link = (b[..., 0, :], c, a[..., 0, :]) if "miso" in solver else (b, c, a)
    solve = getattr(bd, f"solve_{solver.split()[0]}")
    return solve(*link, **SOLVERS.get(solver, {}), **surface, **options)


def assert_agrees(found, expected, solver, surface):
    """``found`` has each member in Python's shape, with a dense Theta, and the settings."""
    (b, c, a), theta = channels(solver, surface), found["theta"]
    if "coupling" in surface:  # The load asks for (I - Theta) v = z0 (I + Theta) i.
        plus, minus = np.eye(N) + theta, np.eye(N) - theta
        currents = np.linalg.solve(COUPLING.z0 * plus + minus @ COUPLING.z_ii, minus @ c)
        h = (a - b @ currents) / (2 * COUPLING.z0)
    else:
        h = a + b @ np.linalg.solve(np.eye(N) - theta @ surface.get("h_ii", 0 * theta), theta) @ c
    assert_close(found["channel"].reshape(h.shape), h, 1e-7, abs(h).max())
    for name in found.keys() & {"power", "rate", "tx_power", "value", "upper_bound", "lower_bound"}:
        assert_close(found[name], getattr(expected, name), 1e-5)
    for name in found.keys() & {"converged", "feasible"}:
        assert np.array_equal(found[name], getattr(expected, name))
    if "wiring" in surface or "component" in surface:
        assert np.array_equal(found["pairs"], expected.theta.pairs)
    z0 = COUPLING.z0 if "coupling" in surface else 50
    assert_close(_built(found, surface, z0).reshape(theta.shape), theta, 1e-7, 1)


def _built(found, surface, z0):
    """Theta from the settings that a user would give the hardware."""
    if "states" in surface:
        table = surface["states"]
        size = table.shape[-1] if table.ndim > 1 else 1
        blocks = table.reshape(len(table), -1, size, size)[found["state"].reshape(LINKS, -1)]
        theta = np.zeros((LINKS, blocks.shape[2], N, N), complex)
        order = np.argsort(surface.get("groups", range(N)), kind="stable")
        for g, elements in enumerate(order.reshape(-1, size)):
            theta[..., elements[:, None], elements] = blocks[:, g]
        return theta
    if "component" in surface:
        table = surface["component"]
        values = table.reshape(len(table), -1)[found["state"].reshape(LINKS, -1)]
    elif "wiring" in surface:
        values = 1j * found["susceptances"].reshape(LINKS, -1, 1)
    else:
        return found["theta"]
    i, j = found["pairs"].T
    incidence = np.eye(N)[i] - np.eye(N)[j] * (i != j)[:, None]
    y = z0 * np.einsum("les,ei,ej->lsij", values, incidence, incidence)
    return 2 * np.linalg.inv(np.eye(N) + y) - np.eye(N)
