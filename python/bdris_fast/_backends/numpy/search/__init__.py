"""The search, one link at a time: its scaling, the restarts, and the results."""

from __future__ import annotations

import math

import numpy as np

from ...._problem.problem import Options
from ...._problem.table import Table
from ...._types import Array, Shape
from ..links import group_peaks
from ..scaling import ZERO_EXPONENT, abs2, exponents, power_of, shifted, unit
from .block_search import BlockSearch
from .link import Link, Views
from .objectives import Capacity, Objective, Power, SumRate
from .realisation import Answer, Realisation

_SNR_RANGE = 300  # As a power of two. Below it, rates are in proportion to the SNR.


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
    tx_power, is_power, top = options.tx_power, options.method == "power", weights.max()
    (a, b, c), exponent = _in_range(options, *link)
    (above, up), (below, down) = math.frexp(tx_power), math.frexp(noise_power)
    level = up - down + 2 * exponent if tx_power else -_SNR_RANGE
    if level > _SNR_RANGE and not is_power:
        return None
    gain = 1 if is_power else math.sqrt(math.ldexp((above or 1) / below, max(level, -_SNR_RANGE)))
    objective = _objective(options.method, a.shape, weights / top if top else weights + 1)
    views = Views(Link(a * gain, b * gain, c), options.grouping, options.surface.coupling)
    ideal = BlockSearch(views, objective, options)
    best, bound = _best(ideal, options, real)

    if is_power and bound < best.value < bound * (
        1 + 1e-7
    ):  # By the rounding of a resonant circuit.
        best = best._replace(channel=best.channel * np.sqrt(bound / best.value))

    w = objective.precoder(best.channel, best.u)
    if not w.any():  # Where nothing arrives, the first antenna sends.
        w[:, 0, 0] = 1
    sent = 1 if is_power else tx_power
    root, shift = math.frexp(math.sqrt(sent or 1))
    w = np.ascontiguousarray(w * root * np.sqrt(len(w) / abs2(w).sum()))
    w = w.view(float).astype(real).astype(float).view(complex)
    value, others = objective.delivered(best.channel, w / root)

    def in_units(own: Array | float, weight: float) -> Array:
        if is_power:
            return power_of(
                np.sqrt(own), np.array(exponent, np.intc), math.sqrt(tx_power) * math.sqrt(weight)
            )
        bits = math.ldexp(1 / math.log(2), min(level + _SNR_RANGE, 0)) * (tx_power > 0)
        return np.asarray(own * bits * weight)

    answer = {
        "modes" if options.surface.restriction is None else "settings": best.stored,
        "channel": shifted(best.channel / gain, exponent),
        "precoder": w * 2.0**shift * (sent > 0),
        "power" if is_power else "rate": in_units(value, top),
        "upper_bound": in_units(max(bound * (1 + 1e-13), value), top),
        "iterations": np.asarray(ideal.search.iterations, np.int64),
        "converged": np.asarray(ideal.search.converged),
    } | {name: in_units(values, 1) for name, values in others.items()}
    if is_power:
        answer["precoder"] = answer["precoder"].ravel()
        answer["combiner"] = unit((best.channel @ w).reshape(1, -1))[0].conj()
    return answer


def _objective(name: str, shape: Shape, weights: Array) -> Objective:
    if name == "power":
        return Power(weights)
    return SumRate(shape[0], weights) if name == "sum-rate" else Capacity(min(shape[1:]))


def _in_range(options: Options, a: Array, b: Array, c: Array) -> tuple[list[Array], int]:
    """With coupling, H = (z0 a - b inv(z_L + z) c) / (2 z0^2) for impedances z over z0."""
    walk, _, coupling = options.surface
    if coupling is None:
        return _scaled(walk.sizes(), a, b, c)
    whole, (z0, shift) = np.array([walk.n]), math.frexp(coupling.z0)
    (a, b, c), first = _scaled(whole, a, b, c)
    link, second = _scaled(whole, shifted(a / (2 * z0), shift), b, c / (2 * z0**2))
    return link, first + second - 2 * shift


def _scaled(sizes: Array, a: Array, b: Array, c: Array) -> tuple[list[Array], int]:
    """The link over 2**exponent, with each group's b near 1."""
    of_b = np.repeat(group_peaks(exponents(b).max(axis=(0, 1)), sizes), sizes)
    of_c = np.repeat(group_peaks(exponents(c).max(axis=(0, 2)), sizes), sizes)
    exponent = int(max(exponents(a).max(), (of_b + of_c).max()))
    exponent *= exponent > ZERO_EXPONENT // 2
    c = shifted(c, (of_b - exponent)[:, None])
    return [shifted(a, -exponent), shifted(b, -of_b), c], exponent


def _best(ideal: BlockSearch, options: Options, real: type) -> tuple[Answer, float]:
    """Each start goes all the way to the real surface, and must win by more than rounding."""
    realisation, (top, bound) = Realisation(ideal, options.surface, real), ideal.first()
    is_discrete = isinstance(options.surface.restriction, Table)
    is_proven = ideal.is_power and len(ideal.views.sizes) == 1 and not is_discrete
    best, *others = realisation.of(top)
    others += realisation.of_single_streams(top.value, max(one.value for one in (best, *others)))
    for seed in range(1, 1 if is_proven else options.restarts + 1):
        if not ideal.search.converged:
            break
        others.append(max(realisation.of(ideal.restart(seed)), key=lambda answer: answer.value))
    for other in others:
        best = other if other.value > best.value * (1 + 1e-6) else best
    return best, bound
