"""The gradient of each solver's optimal value, from the design that reaches it.

The value is stationary in the design, and which surfaces are allowed does not depend on the
channels. So its gradient is that of its formula with Theta and the beams held. Where every user
must be served, that formula is the Lagrangian: a sum of the rates, weighted by their multipliers.
A gradient in a complex array is ``dF/dRe + 1j * dF/dIm``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends.numpy.search.blocks import adjoint
from .._backends.numpy.search.limits import slopes_of_rates
from .._inputs.arrays import DOUBLE, as_array, distinct
from .._inputs.axes import CHANNELS
from .._inputs.conversion import is_number
from .._problem.rates import read_tx_antennas, read_user_antennas
from .._problem.shapes import read_siso
from .._types import Array, Shape

# The interference that an optimal precoder leaves is 1 / SNR of the signal's amplitude, and the
# gradient in the channel depends on it. Above this SNR, rounding has taken most of its digits.
_HIGHEST_SNR = 1e13
# With several transmitters and as many users as antennas, the best fair Theta lies on a ridge that
# narrows as the SINR rises. Above this one, the multipliers swing with Theta's last digits, while
# the true gradient in the channels changes by only about 1 / SINR.
_HIGHEST_SINR_ON_A_RIDGE = 300


def slopes(solver: Callable[..., Any], result: Any, arguments: dict[str, Any]) -> dict[str, Array]:
    """For each argument that can have one, the gradient of each link's value.

    Its axes are the result's batch, and then those that the argument has for one link.
    """
    found = _at_design(solver.__name__, result, arguments)
    if not _is_on_a_ridge(solver.__name__, result, arguments):
        return found
    excess = np.maximum(1, (2**result.rate - 1) / _HIGHEST_SINR_ON_A_RIDGE)
    noise = excess * as_array("noise_power", arguments["noise_power"])
    eased = arguments | {"noise_power": noise, "start": result, "restarts": 0, "progress": None}
    steady = _at_design(solver.__name__, solver(**eased), eased)
    return found | {name: steady[name] for name in steady.keys() & {*CHANNELS, "h_ii"}}


def _is_on_a_ridge(solver: str, result: Any, arguments: dict[str, Any]) -> bool:
    """Settings from a table do not follow the ridge when the channels change a little."""
    if solver != "solve_max_min_rate" or result.theta is None:
        return False
    users, antennas = result.channel.shape[-2:]
    has_limits = read_tx_antennas(arguments.get("tx_antennas"), antennas) is not None
    has_table = any(arguments.get(name) is not None for name in ("states", "component"))
    return has_limits and users == antennas and not has_table


def _at_design(solver: str, result: Any, arguments: dict[str, Any]) -> dict[str, Array]:
    h = result.channel.astype(DOUBLE)
    shared = bool(arguments.get("wideband")) + bool(arguments.get("ergodic"))
    if result.theta is None:
        axes = {"solve_siso": 2, "solve_miso": 1}.get(solver, 0)  # That the channel lacks.
        g, found = _of_value(solver, result, np.expand_dims(h, (-2, -1)[:axes]), arguments)
        return found | {"h_rt": g.reshape(h.shape), "h_ii": np.zeros((*g.shape[:-2], 1, 1))}
    b, c = (as_array(name, arguments[name]) for name in ("h_ri", "h_it"))
    cores: dict[str, Shape] = {}  # Of the channels that are given as less than matrices.
    if solver == "solve_siso":  # As vectors, or as a row and a column.
        a = as_array("h_rt", 0 if arguments["h_rt"] is None else arguments["h_rt"])
        link = read_siso(b, c, a)
        cores["h_ri"], cores["h_it"] = b.shape[link.h_ri.ndim - 1 :], c.shape[link.h_it.ndim - 1 :]
        assert link.h_rt is not None
        cores["h_rt"] = a.shape[link.h_rt.ndim :]
        b, c, h = link.h_ri[..., None, :], link.h_it[..., None], h[..., None, None]
    elif solver == "solve_miso":
        cores["h_ri"], cores["h_rt"] = b.shape[-1:], c.shape[-1:]
        b, h = b[..., None, :], h[..., None, :]

    g, found = _of_value(solver, result, h, arguments)
    coupling, h_ii, identity = arguments.get("coupling"), arguments.get("h_ii"), np.eye(b.shape[-1])
    if coupling is not None:  # -inv(jX + Z), written so that X may be infinite.
        g = g / (2 * coupling.z0)

        def middle(theta: Array, _: Array) -> Array:
            loaded = coupling.z_ii @ (identity - theta) + coupling.z0 * (identity + theta)
            return (theta - identity) @ np.linalg.inv(loaded)

        left, right = _through(middle, result.theta, (b, c, identity), h.shape[:-2], shared)
    elif h_ii is not None and not is_number(h_ii):
        left, right = _through(
            lambda theta, echo: np.linalg.solve(identity - theta @ echo, theta),
            result.theta,
            (b, c, as_array("h_ii", h_ii)),
            h.shape[:-2],
            shared,
        )
        found["h_ii"] = adjoint(left) @ g @ adjoint(right)
    else:
        left, right = b.astype(DOUBLE) @ result.theta, result.theta @ c.astype(DOUBLE)
    found |= {"h_ri": g @ adjoint(right), "h_it": adjoint(left) @ g, "h_rt": g}
    return found | {name: found[name].reshape(h.shape[:-2] + core) for name, core in cores.items()}


def _of_value(
    solver: str, result: Any, h: Array, arguments: dict[str, Any]
) -> tuple[Array, dict[str, Array]]:
    """The gradient in the channel, and those in the options: the means of those of the parts.

    A part is a draw, or for a power or a least power a subcarrier.
    """
    batch, is_rate = np.shape(result.converged), "noise_power" in arguments
    pools = is_rate and solver != "solve_min_power" and bool(arguments.get("wideband"))
    shape = (
        *batch,
        math.prod(h.shape[len(batch) : h.ndim - 2 - pools]),
        h.shape[-3] if pools else 1,
    )
    parts = h.reshape(*shape, *h.shape[-2:])
    w = np.asarray(getattr(result, "precoder", np.ones(h.shape[:-1])))
    w = w.reshape(*shape, h.shape[-1], w.shape[-1] if is_rate else 1)
    if is_rate:
        g, found = _of_rates(solver, parts, w, arguments)
    else:  # Of P sum(weights |H w|^2).
        tx_power, weights = _tx_power(arguments)[..., None], _weights(arguments, h.shape[-2])
        received = (parts @ w)[..., 0, :, 0]
        gains = np.abs(received) ** 2
        g = 2 * (tx_power * weights * received)[..., None, :, None] * adjoint(w)
        found = {"tx_power": (weights * gains).sum(axis=-1), "weights": tx_power * gains}
    found = {name: slope.mean(axis=len(batch)) for name, slope in found.items()}
    if solver == "solve_sum_rate":
        found["weights"] = result.user_rate
    return g.reshape(h.shape) / shape[-2], found


def _of_rates(
    solver: str, h: Array, precoder: Array, arguments: dict[str, Any]
) -> tuple[Array, dict[str, Array]]:
    """Those of a weighted sum of rates, for ``h (..., parts, S, Nr, Nt)``."""
    rows = h.shape[-2]
    noise = as_array("noise_power", arguments["noise_power"]).astype(float)[..., None]
    w = precoder / np.sqrt(noise)[..., None, None, None]
    y = h @ w
    each = rows if solver == "solve_capacity" else arguments.get("user_antennas", 1)
    antennas = read_user_antennas(each, rows)
    antennas = np.ones(rows, int) if antennas is None else antennas
    g = slopes_of_rates(y, antennas) / h.shape[-3]
    # How each row's rate, in nats, grows with the logarithm of each stream's power.
    growth = (g.conj() * y).real.sum(axis=-3) / 2

    found = {}
    if solver == "solve_min_power":
        multipliers = _multipliers(growth, precoder)
        sinr = np.atleast_1d(as_array("sinr", arguments["sinr"])).astype(float)[..., None, :]
        # The cost of a user's first bit depends on a Theta that serves it, which was not sought.
        found["sinr"] = np.where(sinr > 0, multipliers / (1 + sinr), np.nan)
        weights = -multipliers
    elif solver == "solve_max_min_rate":
        if (counts := read_tx_antennas(arguments.get("tx_antennas"), h.shape[-1])) is None:
            multipliers = _multipliers(growth, precoder)
        else:
            multipliers = _multipliers_at_limits(h, w, g, counts)
        weights = multipliers / multipliers.sum(axis=-1, keepdims=True) / np.log(2)
        weights = np.where((growth.diagonal(0, -2, -1) > 0).all(axis=-1, keepdims=True), weights, 0)
    else:
        weights = np.repeat(_weights(arguments, len(antennas)), antennas, axis=-1) / np.log(2)
    by_snr = (weights * growth.sum(axis=-1)).sum(axis=-1)
    found |= {"tx_power": by_snr / _tx_power(arguments), "noise_power": -by_snr / noise}
    g = weights[..., None, :, None] * g @ adjoint(w)
    if len(antennas) > 1:
        g[np.abs(y).max(axis=(-1, -2)) ** 2 > _HIGHEST_SNR] = np.nan
    return g, found


def _multipliers(growth: Array, precoder: Array) -> Array:
    """The weights of the rates under which each stream earns just what its power costs."""
    own = growth.diagonal(0, -2, -1)
    # Its rows are diagonally dominant, and so they stay after rounding, and for an idle user.
    margin = np.where(own > 0, 1e-14 * own, 1)[..., None] * np.eye(own.shape[-1])
    powers = (np.abs(precoder.astype(DOUBLE)) ** 2).sum(axis=(-3, -2))
    return np.linalg.solve((growth + margin).swapaxes(-1, -2), powers[..., None])[..., 0]


def _multipliers_at_limits(h: Array, w: Array, g: Array, counts: Array) -> Array:
    """With the prices of the transmitters at their limits, they make the gradient in w vanish."""
    owns = np.repeat(np.eye(len(counts)), counts, axis=1)
    powers = (np.abs(w) ** 2).sum(axis=(-3, -1)) @ owns.T
    is_free = powers < (1 - 1e-4) * powers.max(axis=-1, keepdims=True)
    by_user = np.einsum("...skj,...skl->...ksjl", h.conj(), g)
    by_price = -np.einsum("tj,...sjl,...t->...tsjl", owns, w, ~is_free)
    terms = np.concatenate([by_user, by_price], axis=-4)
    terms = terms.reshape(*terms.shape[:-3], math.prod(w.shape[-3:]))
    norms = np.linalg.norm(terms, axis=-1, keepdims=True)
    terms = terms / np.where(norms > 0, norms, 1)
    gram = (terms @ adjoint(terms)).real + (norms == 0) * np.eye(terms.shape[-2])
    return (np.linalg.eigh(gram)[1][..., 0] / norms[..., 0])[..., : h.shape[-2]]


def _through(
    middle: Callable[[Array, Array], Array],
    theta: Any,
    channels: tuple[Array, Array, Array],
    batch: Shape,
    shared: int,
) -> tuple[Array, Array]:
    """``b @ M`` and ``M @ c``, for the M that a dense Theta makes with the third channel."""
    b, c, echo = channels
    left, right = (np.broadcast_to(m, batch + m.shape[-2:]).astype(DOUBLE) for m in (b, c))
    echoes = np.broadcast_to(echo, batch + echo.shape[-2:])
    for link in np.ndindex(batch[: len(batch) - shared]):  # One link's N x N matrices at a time.
        m = middle(theta[link].dense().astype(DOUBLE), distinct(echoes[link], 2))
        left[link], right[link] = left[link] @ m, m @ right[link]
    return left, right


def _tx_power(arguments: dict[str, Any]) -> Array:
    """With an axis for the parts, like the next."""
    power = as_array("tx_power", arguments.get("tx_power", 1.0)).astype(float)
    return power.reshape(()) if power.size == 1 else power[..., None]


def _weights(arguments: dict[str, Any], users: int) -> Array:
    weights = arguments.get("weights")
    weights = np.ones(users) if weights is None else as_array("weights", weights).astype(float)
    return weights[..., None, :]
