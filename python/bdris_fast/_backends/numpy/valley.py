"""The end of a slow climb: L-BFGS along a valley of f, with a plain step back to its floor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ..._types import Array
from .links import Links, Point, adjoint, inner, times
from .scaling import unit

PATIENCE = 25  # The steps in which a climb must catch up with a rival.


def follow_valley(
    links: Links, start: Point, rival: Array, tol: float, spend: Callable[[Array, Array], Array]
) -> Point:
    """Until two steps in turn gain at most ``tol``, or too little to reach the amplitude ``rival``.

    Each pass tries one step on all links that are left. ``spend`` says which of those may.
    """
    z, amplitude, slope = _settled(links, np.hstack([start.g, start.w]))
    scale, length, slow = np.ones(len(z)), np.ones(len(z)), np.zeros(len(z), int)
    past: deque[tuple[Array, Array, Array]] = deque(maxlen=8)  # Steps, falls and 1 / curvatures.
    going = np.ones(len(z), bool)
    while True:
        step = _direction(slope, past, scale)
        length = np.minimum(length, 0.5 / np.sqrt(inner(step, step).real + 1e-300))
        going &= (slow < 2) & (length * inner(slope, step).real > 1e-15)
        going[going] = spend(going, amplitude)
        if not going.any():
            g, w = np.hsplit(z, [start.g.shape[1]])
            return Point(g, w, amplitude)
        trial, higher, after = z.copy(), amplitude.copy(), slope.copy()
        trial[going], higher[going], after[going] = _settled(
            links.take(going), (z + length[:, None] * step)[going]
        )
        rose = higher > amplitude
        is_slow = higher - amplitude <= np.maximum(tol / 2 * higher, (rival - higher) / PATIENCE)
        slow, length = np.where(rose, (slow + 1) * is_slow, slow), np.where(rose, 1, length / 3)

        step, fall = trial - z, slope - after
        curvature, square = inner(step, fall).real, inner(fall, fall).real
        is_concave = rose & (curvature > 1e-8 * square) & (square > 0)
        forgets = rose & ~is_concave  # Past steps mislead there, so it goes further without them.
        for *_, inverse in past:
            inverse[forgets] = 0
        past.append((step, fall, is_concave / np.where(is_concave, curvature, 1)))
        scale[is_concave] = curvature[is_concave] / square[is_concave]
        scale[forgets] = np.clip(2 * scale[forgets], 2, 1e6)
        z[rose], amplitude[rose], slope[rose] = trial[rose], higher[rose], after[rose]


def _settled(links: Links, z: Array) -> tuple[Array, Array, Array]:
    """The stacked beams a plain step from z, their f, and the slope of log f."""

    def in_g(g: Array, w: Array) -> Array:
        return links.rx.gradient(g, times(links.a, w), links.ratios(g, w)[0])[0]

    def in_w(g: Array, w: Array) -> Array:
        return links.tx.gradient(w, times(adjoint(links.a), g), links.ratios(g, w)[1])[0]

    g, w = (unit(half) for half in np.hsplit(z, [links.a.shape[1]]))
    g = unit(in_g(g, w))
    w = unit(in_w(g, w))
    z, amplitude = np.hstack([g, w]), links.evaluate(g, w).amplitude
    return z, amplitude, np.hstack([in_g(g, w), in_w(g, w)]) / amplitude[:, None] - z


def _direction(slope: Array, past: deque[tuple[Array, Array, Array]], scale: Array) -> Array:
    direction, shares = slope, []
    for step, fall, inverse in reversed(past):
        shares.append(inner(step, direction).real * inverse)
        direction = direction - shares[-1][:, None] * fall
    direction = direction * scale[:, None]
    for (step, fall, inverse), share in zip(past, reversed(shares), strict=True):
        direction = direction + (share - inner(fall, direction).real * inverse)[:, None] * step
    return direction
