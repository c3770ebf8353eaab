"""Plain searches from many random starts, which share no code with the solvers that they judge."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from .hard_channels import gaussian


def best_power(
    rng: np.random.Generator, b: Array, c: Array, a: Array, size: int, starts: int = 24
) -> Array:
    """The most power found for matrices ``(links, ., .)`` and groups of ``size``.

    For beams g and w, the best group turns C_g w towards the conjugate of g B_g. Each beam in turn
    is matched to what then arrives.
    """

    def matched(own: Array, other: Array) -> Array:
        """The direction of ``own`` in each group, at the length that ``other`` has there."""
        mine, theirs = (z.reshape(len(z), starts, -1, size) for z in (own, other))
        return (_unit(mine) * np.linalg.norm(theirs, axis=3, keepdims=True)).reshape(own.shape)

    g, w = (_unit(gaussian(rng, len(a), starts, count)) for count in a.shape[1:])
    for _ in range(200):  # As rows, so that the two ends are treated alike.
        direct = w @ a.swapaxes(1, 2)
        phase = _unit((g * direct).sum(axis=2, keepdims=True)).conj()
        arriving = direct * phase + matched((g @ b).conj(), w @ c.swapaxes(1, 2)) @ b.swapaxes(1, 2)
        g, w, a, b, c = w, _unit(arriving).conj(), *(h.swapaxes(1, 2) for h in (a, c, b))
    return np.linalg.norm(arriving, axis=2).max(axis=1) ** 2


def best_rate(
    rng: np.random.Generator,
    b: Array,
    c: Array,
    a: Array,
    size: int,
    weights: Array | None,
    starts: int = 24,
) -> Array:
    """The most bits found for matrices ``(links, S, ., .)`` over the noise's amplitude.

    That is the sum rate if there are ``weights``, and else the capacity. Adam moves the blocks
    U U^T and the precoder itself, so this knows neither the dual uplink nor water-filling.
    """
    links, tones, n_rx, n = b.shape
    a, b, c = (h[:, None] for h in (a, b, c))
    groups, steps = (n // size, size), 400
    u = np.linalg.qr(gaussian(rng, links, starts, 1, *groups, size))[0]
    w = gaussian(rng, links, starts, tones, c.shape[-1], n_rx)
    if weights is not None:  # Most starts serve only some users, and the others stay silent.
        ranks = rng.random((links, starts, 1, 1, n_rx)).argsort(axis=4)
        w *= ranks < np.resize([n_rx, 1, 2, 2, 3, 3, 4, n_rx], starts)[:, None, None, None]
    moments = [[0.0, 0.0], [0.0, 0.0]]
    best = np.zeros((links, starts))
    for step in range(steps):
        w = w / np.sqrt((np.abs(w) ** 2).sum(axis=(2, 3, 4), keepdims=True) / tones)
        left = u.swapaxes(-1, -2) @ b.swapaxes(-1, -2).reshape(*b.shape[:3], *groups, -1)
        right = u.swapaxes(-1, -2) @ c.reshape(*c.shape[:3], *groups, -1)
        whole = [half.reshape(*half.shape[:3], n, -1) for half in (left, right)]
        h = a + whole[0].swapaxes(-1, -2) @ whole[1]
        rate, by_received = _rate(h @ w, weights)
        best = np.maximum(best, rate)

        by_w = _adjoint(h) @ by_received
        by_w -= w * (w.conj() * by_w).real.sum(axis=(2, 3, 4), keepdims=True) / tones
        by_h = (w @ _adjoint(by_received))[:, :, :, None]  # Its adjoint.
        k = (right @ by_h @ left.swapaxes(-1, -2)).sum(axis=2, keepdims=True)
        length = 0.3 * 0.003 ** ((step / steps) ** 2)
        turn = _adam(moments[0], -(k + k.swapaxes(-1, -2)).imag, step) * length / np.sqrt(size)
        w = w + _adam(moments[1], by_w, step) * length / 4
        u = u @ np.linalg.solve(np.eye(size) - 0.25j * turn, np.eye(size) + 0.25j * turn)
    return best.max(axis=1) / np.log(2)


def _rate(received: Array, weights: Array | None) -> tuple[Array, Array]:
    """In nats, and its derivative by the conjugate of H W."""
    own = np.eye(received.shape[-1])
    if weights is None:
        covariance = own + received @ _adjoint(received)
        rate = np.linalg.slogdet(covariance)[1]
        return rate.mean(axis=2), np.linalg.solve(covariance, received)
    powers, weights = np.abs(received) ** 2, weights[:, None, None, :, None]
    total, noise = (1 + part.sum(axis=4, keepdims=True) for part in (powers, powers * (1 - own)))
    rate = (weights * np.log(total / noise)).sum(axis=(3, 4))
    return rate.mean(axis=2), weights * received * (1 / total - (1 - own) / noise)


def _adam(moments: list[Any], slope: Array, step: int) -> Array:
    """Updates the running means of the slope and of its square."""
    moments[0] = 0.9 * moments[0] + 0.1 * slope
    moments[1] = 0.95 * moments[1] + 0.05 * np.abs(slope) ** 2
    return moments[0] / np.sqrt(moments[1] / (1 - 0.95 ** (step + 1)) + 1e-200)


def _adjoint(m: Array) -> Array:
    return m.conj().swapaxes(-1, -2)


def _unit(z: Array) -> Array:
    return z / np.maximum(np.linalg.norm(z, axis=-1, keepdims=True), 1e-150)
