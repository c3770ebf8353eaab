"""The search as a plain reference, one link at a time: its users' order, scaling and starts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...._problem.components import Components
from ...._problem.problem import Options, Problem
from ...._problem.table import Table
from ...._types import Array
from ..links import group_peaks
from ..scaling import ZERO_EXPONENT, exponents, shifted
from .balance import Balance
from .custom import Custom
from .free_precoder import FreePrecoder
from .ideal import Ideal
from .limits import Limited
from .link import Link, Views
from .objectives import Capacity, Objective, Power
from .realisation import Answer, Realisation
from .results import Results
from .sum_rate import JointSumRate, SumRate

_SNR_RANGE = 300  # As a power of two. Below it, rates are in proportion to the SNR.


def solve(
    link: list[Array], noise_power: float, weights: Array, problem: Problem, options: Options
) -> dict[str, Array] | None:
    """For one link of the problem: a, b and c over its band. None if the SNR is too high."""
    if not options.has_users:
        return _solve(link, noise_power, weights, problem, options)
    # The users go in the order of their channels, so that the caller's order makes no difference.
    a, b, c = link
    antennas = np.ones(len(weights), int) if problem.antennas is None else problem.antennas

    def key(rows: Array) -> list[float]:
        parts = (part[:, rows].ravel() for h in (b, a) for part in (h.real, h.imag))
        return np.concatenate([[len(rows)], *parts, weights[rows]]).tolist()

    users = sorted(np.split(np.arange(len(weights)), antennas.cumsum()[:-1]), key=key)
    order = np.concatenate(users)
    if problem.antennas is not None:
        problem = replace(problem, antennas=np.sort(antennas))
    if problem.start_precoder is not None:
        problem = replace(problem, start_precoder=problem.start_precoder[..., order])
    answer = _solve([a[:, order], b[:, order], c], noise_power, weights[order], problem, options)
    if answer is not None:
        for name, axis in (("channel", 1), ("precoder", 2), ("user_value", 0)):
            answer[name] = answer[name].take(np.argsort(order), axis)
    return answer


def _solve(
    link: list[Array], noise_power: float, weights: Array, problem: Problem, options: Options
) -> dict[str, Array] | None:
    (a, b, c), exponent = _in_range(options, *link)
    tx_power, real = float(options.tx_power), np.finfo(problem.dtype).dtype.type
    objective, gain, bits = _objective(problem, options, weights, exponent), 1.0, 1.0
    if problem.tx_antennas is not None and problem.program is None:
        objective = Limited(objective, problem, tx_power)
        tx_power *= len(problem.tx_antennas)
    if options.objective not in ("power", "min-power", "custom"):
        (above, up), (below, down) = math.frexp(tx_power), math.frexp(noise_power)
        level = up - down + 2 * exponent if tx_power else -_SNR_RANGE
        if level > _SNR_RANGE or math.isinf(tx_power):
            return None
        gain = math.sqrt(math.ldexp((above or 1) / below, max(level, -_SNR_RANGE)))
        bits = math.ldexp(1 / math.log(2), min(level + _SNR_RANGE, 0)) * (tx_power > 0)
    views = Views(Link(a * gain, b * gain, c), options.grouping, options.surface.coupling)
    ideal = Ideal(views, objective, options)
    best = _best(ideal, problem, options, real)
    results = Results(objective, best, ideal.bound, exponent, real)
    if options.objective == "power":
        answer = results.of_power(tx_power, weights.max())
    elif options.objective == "min-power":
        answer = results.of_least_power(noise_power, weights)
    elif isinstance(objective, Custom) and problem.program:
        answer = results.of_function(tx_power, objective)
    else:
        answer = results.of_rate(tx_power, bits, weights.max())
    return answer | {
        "modes" if options.surface.restriction is None else "settings": best.stored,
        "channel": shifted(results.channel / gain, exponent),
        "iterations": np.asarray(ideal.search.iterations, np.int64),
        "converged": np.asarray(ideal.search.converged and math.isfinite(best.value)),
    }


def _objective(problem: Problem, options: Options, weights: Array, exponent: int) -> Objective:
    if program := problem.program:
        shape = (problem.tones, problem.n_tx, program.streams)
        free = FreePrecoder(shape, problem.tx_antennas, program.mask, program.full_power)
        tx_power, is_single = float(options.tx_power), problem.dtype == np.complex64
        return Custom(program.functions, free, exponent, tx_power, problem.is_band, is_single)
    if options.balances:
        return Balance(
            np.clip(weights, 1e-60, 1e60) * (weights > 0), options.objective == "min-power"
        )
    weights = weights / weights.max() if weights.any() else weights + 1
    if problem.antennas is not None:
        return JointSumRate(problem.tones, weights, problem.antennas)
    if options.has_users:
        return SumRate(problem.tones, weights)
    return Power(weights) if options.objective == "power" else Capacity()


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


def _best(ideal: Ideal, problem: Problem, options: Options, real: type) -> Answer:
    """Each restart goes all the way to the real surface, and must win by more than rounding."""
    realisation = Realisation(ideal, options.surface, real)
    if problem.start is None:
        best, *others = realisation.of(ideal.best(), 0, problem.rounded)
    else:
        best, *others = realisation.resume(problem.start, problem.start_precoder)
    is_discrete = isinstance(options.surface.restriction, (Table, Components))
    is_proven = ideal.is_proven and not is_discrete
    for number in range(1, 1 if is_proven else options.restarts + 1):
        if not ideal.search.converged:
            break
        others.append(max(realisation.of(ideal.restart(number), number), key=lambda one: one.value))
    for other in others:
        is_given = other.precoder is not None and other.value > best.value
        best = other if is_given or ideal.objective.beats(other.value, best.value, 1e-6) else best
    return best
