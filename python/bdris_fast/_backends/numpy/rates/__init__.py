"""Rates, one link at a time: its scaling, the starts, and the results."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...._inputs.problem import Options
from ...._types import Array
from .. import mimo, modes
from ..links import group_peaks
from ..scaling import ZERO_EXPONENT, abs2, exponents, shifted
from .bound import gains_and_start
from .geometry import Surface
from .objectives import Capacity, Objective, SumRate, water_filled
from .search import Point, Search

_SNR_RANGE = 300  # As a power of two. Below it, rates are in proportion to the SNR.


def solve(
    link: list[Array], noise_power: float, weights: Array, options: Options, real: type
) -> dict[str, Array] | None:
    """For a, b and c over the subcarriers, rounded to ``real``. None if the SNR is out of range."""
    grouping, tx_power = options.grouping, options.tx_power
    (a, b, c), exponent = _scaled(grouping.sizes(), *link)
    (above, up), (below, down) = math.frexp(tx_power), math.frexp(noise_power)
    level = up - down + 2 * exponent if tx_power else -_SNR_RANGE
    if level > _SNR_RANGE:
        return None
    gain = math.sqrt(math.ldexp((above or 1) / below, max(level, -_SNR_RANGE)))
    bits = math.ldexp(1 / math.log(2), min(level + _SNR_RANGE, 0)) * (tx_power > 0)
    top = weights.max()
    objective: Objective = Capacity()
    if options.method == "sum-rate":
        objective = SumRate(len(a), weights / top if top else weights + 1)

    over_noise = a * gain, b * gain, c
    gains, start = gains_and_start(grouping.sizes(), *over_noise)
    search = Search(Surface(grouping, *over_noise), objective, options.max_iter)
    tone = int(gains[:, 0].argmax())
    best = _best(search, start, tuple(h[tone] for h in over_noise), tone, options)

    stored: Array = search.surface.stored(best.turns).astype(real)
    channel = a + b @ modes.apply(grouping, stored, c.swapaxes(1, 2)).swapaxes(1, 2)
    w = objective.precoder(channel * gain, best.u)
    if not w.any():  # Where nothing arrives, the first antenna sends.
        w[:, 0, 0] = 1
    root, shift = math.frexp(math.sqrt(tx_power or 1))
    w = np.ascontiguousarray(w * root * np.sqrt(len(w) / abs2(w).sum()))
    w = w.view(float).astype(real).astype(float).view(complex)
    rate, others = objective.delivered(channel * gain, w / root)
    return {
        "modes": stored,
        "channel": shifted(channel, exponent),
        "precoder": w * 2.0**shift * (tx_power > 0),
        "rate": np.asarray(rate * bits * top),
        "upper_bound": np.asarray(max(water_filled(gains)[0] * (1 + 1e-13), rate) * bits * top),
        "iterations": np.asarray(search.iterations, np.int64),
        "converged": np.asarray(search.converged),
    } | {name: values * bits for name, values in others.items()}


def _scaled(sizes: Array, a: Array, b: Array, c: Array) -> tuple[list[Array], int]:
    """The link over 2**exponent, with each group's b near 1."""
    of_b = np.repeat(group_peaks(exponents(b).max(axis=(0, 1)), sizes), sizes)
    of_c = np.repeat(group_peaks(exponents(c).max(axis=(0, 2)), sizes), sizes)
    exponent = int(max(exponents(a).max(), (of_b + of_c).max()))
    exponent *= exponent > ZERO_EXPONENT // 2
    c = shifted(c, (of_b - exponent)[:, None])
    return [shifted(a, -exponent), shifted(b, -of_b), c], exponent


def _best(
    search: Search, start: Array, strongest: tuple[Array, ...], tone: int, options: Options
) -> Point:
    """Of the first start, those that are best for one stream on one subcarrier, and random ones."""
    surface, objective, ones = search.surface, search.objective, np.ones(start.shape[1])
    first = search.point(surface.aligned(start, 0.03, 0), objective.amplitudes(ones))
    best = search.explore(first, options.tol)

    grouping = options.grouping.with_modes(4)
    power = replace(options, grouping=grouping, method="ascent", tx_power=1.0, tol=1e-10)
    a, b, c = (h[None] for h in strongest)
    ceiling = (np.linalg.norm(a) + np.linalg.norm(b) * np.linalg.norm(c)) ** 2
    for weight, rows in objective.solos:
        if weight * np.log1p(ceiling) <= best.rate:
            continue
        gains = None if rows is None else rows[None]
        solo = mimo.solve(a, b, c, gains, replace(power, max_iter=1000))
        d = np.zeros_like(start)
        d[tone] = np.outer(solo["combiner"], solo["precoder"]).conj()
        u = objective.amplitudes(ones if rows is None else rows)
        other = search.point(surface.aligned(d, 1e-5, 0), u)
        if other.rate > best.rate:
            best = search.climb(other, options.tol)

    for seed in range(1, options.restarts + 1):
        if not search.converged:
            break
        u = objective.amplitudes(1 + np.random.default_rng(seed).random(ones.size))
        other = search.explore(search.point(surface.aligned(start, 100, seed), u), options.tol)
        if other.rate > best.rate * (1 + 1e-6):  # By more than rounding.
            best = other
    return best
