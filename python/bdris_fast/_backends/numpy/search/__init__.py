"""Rates, one link at a time: its scaling, the starts, and the results."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...._problem.problem import Options
from ...._types import Array
from .. import mimo, modes
from ..links import group_peaks
from ..scaling import ZERO_EXPONENT, abs2, exponents, shifted
from .blocks import Blocks
from .bound import Bound, find_bound
from .climb import Point, Search
from .exploration import BLUR, OTHER_OPTIMUM, Exploration
from .objectives import Capacity, Objective, SumRate, water_filled

_SNR_RANGE = 300  # As a power of two. Below it, rates are in proportion to the SNR.
_ROUGH = 2e-4  # The tolerance at which local optima are compared.


def solve(
    link: list[Array], noise_power: float, weights: Array, options: Options, real: type
) -> dict[str, Array] | None:
    """For a, b and c over the subcarriers, rounded to ``real``. None if the SNR is out of range."""
    if options.method != "sum-rate":
        return _solve(link, noise_power, weights, options, real)
    # The users go in the order of their channels, so that the caller's order makes no difference.
    a, b, c = link
    rows = [
        part.swapaxes(0, 1).reshape(len(weights), -1) for h in (b, a) for part in (h.real, h.imag)
    ]
    keys = np.column_stack([*rows, weights]).tolist()
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    answer = _solve([a[:, order], b[:, order], c], noise_power, weights[order], options, real)
    if answer is not None:
        for name, axis in (("channel", 1), ("precoder", 2), ("user_rate", 0)):
            answer[name] = answer[name].take(np.argsort(order), axis)
    return answer


def _solve(
    link: list[Array], noise_power: float, weights: Array, options: Options, real: type
) -> dict[str, Array] | None:
    grouping, tx_power = options.grouping, options.tx_power
    (a, b, c), exponent = _scaled(grouping.sizes(), *link)
    (above, up), (below, down) = math.frexp(tx_power), math.frexp(noise_power)
    level = up - down + 2 * exponent if tx_power else -_SNR_RANGE
    if level > _SNR_RANGE:
        return None
    gain = math.sqrt(math.ldexp((above or 1) / below, max(level, -_SNR_RANGE)))
    bits = math.ldexp(1 / math.log(2), min(level + _SNR_RANGE, 0)) * (tx_power > 0)
    top = weights.max()
    objective: Objective = Capacity(min(a.shape[1:]))
    if options.method == "sum-rate":
        objective = SumRate(len(a), weights / top if top else weights + 1)

    over_noise = a * gain, b * gain, c
    bound = find_bound(grouping.sizes(), *over_noise)
    search = Search(Blocks(grouping, *over_noise), objective, options.max_iter)
    best = _best(search, over_noise, bound, options)

    stored: Array = search.surface.stored(best.turns).astype(real)
    channel = a + b @ modes.apply(grouping, stored, c.swapaxes(1, 2)).swapaxes(1, 2)
    w = objective.precoder(channel * gain, best.u)
    if not w.any():  # Where nothing arrives, the first antenna sends.
        w[:, 0, 0] = 1
    root, shift = math.frexp(math.sqrt(tx_power or 1))
    w = np.ascontiguousarray(w * root * np.sqrt(len(w) / abs2(w).sum()))
    w = w.view(float).astype(real).astype(float).view(complex)
    rate, others = objective.delivered(channel * gain, w / root)
    ceiling = water_filled(bound.gains)[0] * (1 + 1e-13)
    return {
        "modes": stored,
        "channel": shifted(channel, exponent),
        "precoder": w * 2.0**shift * (tx_power > 0),
        "rate": np.asarray(rate * bits * top),
        "upper_bound": np.asarray(max(ceiling, rate) * bits * top),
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


def _best(search: Search, link: tuple[Array, ...], bound: Bound, options: Options) -> Point:
    """Explores from the first start or one that is best for one stream, and from any restarts."""
    surface, objective, rough = search.surface, search.objective, max(options.tol, _ROUGH)
    gains, start = bound.gains, bound.start
    everyone, tone = np.sqrt(objective.weights), int(gains[:, 0].argmax())
    first = search.point(surface.aligned(start, BLUR), objective.amplitudes(everyone))
    # Without users the first top is seldom beaten, so it is climbed to the end at once.
    best = first = search.climb(first, rough if objective.has_users else options.tol)
    for user in range(len(everyone) if objective.has_users else 1):
        if objective.weights[user] * np.log1p(gains[tone, 0]) > best.rate:
            other = _one_stream_start(search, link, tone, user, options)
            if other.rate > 0.7 * best.rate:  # On a band it may win from some way behind.
                other = search.climb(other, rough, rival=best.rate)
            best = other if other.rate > best.rate else best

    exploration = Exploration(search, link, options.grouping.sizes(), bound, rough)
    if len(gains) > 1 or gains[0, 1:2].sum() > OTHER_OPTIMUM * best.rate:  # A second stream counts.
        best = exploration.start_afresh(exploration.change_streams(best))
    if objective.has_users or best is not first:
        best = search.climb(best, options.tol)

    for seed in range(1, options.restarts + 1):
        if not search.converged:
            break
        rng = np.random.default_rng(seed)
        users = None if seed % 2 else 1 + seed // 2 % (gains.shape[1] + 1)
        other = exploration.random_start(rng, users)
        u = other.u * (0.5 + rng.random(other.u.size))
        other = search.climb(search.point(other.turns, u), rough)
        other = search.climb(exploration.change_streams(other), options.tol)
        if other.rate > best.rate * (1 + 1e-6):  # By more than rounding.
            best = other
    return best


def _one_stream_start(
    search: Search, link: tuple[Array, ...], tone: int, user: int, options: Options
) -> Point:
    """The surface with the most power on one subcarrier, at one user if there are users."""
    objective, (a, b, c) = search.objective, (h[tone, None] for h in link)
    rows = slice(user, user + 1) if objective.has_users else slice(None)
    grouping = options.grouping.with_modes(4)
    power = replace(options, grouping=grouping, method="ascent", tx_power=1.0, tol=1e-10)
    solo = mimo.solve(a[:, rows], b[:, rows], c, None, replace(power, max_iter=1000))
    d = np.zeros_like(link[0])
    d[tone, rows] = np.outer(solo["combiner"], solo["precoder"]).conj()
    alone = 1.0 * (np.arange(len(objective.weights)) == user)
    return search.point(search.surface.aligned(d, 1e-5), objective.amplitudes(alone))
