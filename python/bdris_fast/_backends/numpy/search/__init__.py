"""The search as a plain reference, one link at a time: its users' order, scaling and starts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...._problem.components import Components
from ...._problem.coupling import Elements, Frame, Impedances
from ...._problem.echo import MOST_LOOP_GAIN, loop_gain
from ...._problem.grouping import Grouping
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
from .link import Link, Views, relaxed, with_open_load
from .mean import Mean
from .objectives import Capacity, Objective, Power
from .realisation import Answer, Realisation
from .results import Results, joined
from .sum_rate import JointSumRate, SumRate

_SNR_RANGE = 300  # As a power of two. Below it, rates are in proportion to the SNR.


def solve(
    link: list[Array], noise_power: float, weights: Array, problem: Problem, options: Options
) -> dict[str, Array] | None:
    """For one link of the problem: a, b, c and any echo, on the subcarriers of all its draws.

    None if the SNR or the echo is out of range.
    """
    if not options.has_users:
        return _solve(link, noise_power, weights, problem, options)
    # The users go in the order of their channels, so that the caller's order makes no difference.
    a, b, *others = link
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
    answer = _solve(
        [a[:, order], b[:, order], *others], noise_power, weights[order], problem, options
    )
    if answer is not None:
        for name, axis in (("channel", 1), ("precoder", 2), ("user_value", 0)):
            answer[name] = answer[name].take(np.argsort(order), axis)
    return answer


def _solve(
    link: list[Array], noise_power: float, weights: Array, problem: Problem, options: Options
) -> dict[str, Array] | None:
    if (found := _in_range(Link(*link), problem, options)) is None:
        return None
    (a, b, c, echo), exponent, coupling = found
    tx_power, real = float(options.tx_power), np.finfo(problem.dtype).dtype.type
    parts = [_objective(problem, options, weights, exponent) for _ in range(options.parts(problem))]
    objective = parts[0] if len(parts) == 1 else Mean(parts, options.objective == "min-power")
    if problem.tx_antennas is not None and problem.program is None:
        tx_power *= len(problem.tx_antennas)
    gain, bits = 1.0, 1.0
    if options.objective not in ("power", "min-power", "custom"):
        (above, up), (below, down) = math.frexp(tx_power), math.frexp(noise_power)
        level = up - down + 2 * exponent if tx_power else -_SNR_RANGE
        if level > _SNR_RANGE or math.isinf(tx_power):
            return None
        gain = math.sqrt(math.ldexp((above or 1) / below, max(level, -_SNR_RANGE)))
        bits = math.ldexp(1 / math.log(2), min(level + _SNR_RANGE, 0)) * (tx_power > 0)
    views = Views(Link(a * gain, b * gain, c, echo), options.grouping, coupling)
    ideal = Ideal(views, objective, options)
    if isinstance(objective, Mean):
        objective.take_bounds(ideal.bounds)
    best = _best(ideal, problem, _for_all_draws(options, problem.draws), real)
    answers = []
    for part, own, bound in zip(parts, _by_part(objective, best), ideal.bounds, strict=True):
        results = Results(part, own, bound, exponent, real)
        if options.objective == "power":
            answer = results.of_power(tx_power, weights.max())
        elif options.objective == "min-power":
            answer = results.of_least_power(noise_power, weights)
        elif isinstance(part, Custom) and problem.program:
            answer = results.of_function(tx_power, part)
        else:
            answer = results.of_rate(tx_power, bits, weights.max())
        answers.append(answer | {"channel": shifted(results.channel / gain, exponent)})
    return joined(answers) | {
        "modes" if options.surface.restriction is None else "settings": best.stored,
        "iterations": np.asarray(ideal.search.iterations, np.int64),
        "converged": np.asarray(ideal.search.converged and math.isfinite(best.value)),
    }


def _for_all_draws(options: Options, draws: int) -> Options:
    """A table over the subcarriers repeats for each draw."""
    table = options.surface.restriction
    if not isinstance(table, (Table, Components)) or table.tones == 1:
        return options
    if isinstance(table, Table):
        core = table.blocks.shape[1:]
        blocks = np.tile(table.blocks.reshape(-1, table.tones, *core), (1, draws, 1, 1))
        table = table._replace(blocks=blocks.reshape(-1, *core))
    else:
        table = table._replace(admittances=np.tile(table.table, draws).ravel())
    table = table._replace(tones=table.tones * draws)
    return replace(options, surface=options.surface._replace(restriction=table))


def _by_part(objective: Objective, best: Answer) -> Iterator[Answer]:
    """The history stays that of the whole, in the unit of the first part."""
    count = len(objective.parts)
    if count == 1:
        yield best
        return
    precoders = [None] * count if best.precoder is None else np.split(best.precoder, count)
    channels, amplitudes = np.split(best.channel, count), np.split(best.u, count)
    for part, h, u, w in zip(objective.parts, channels, amplitudes, precoders, strict=True):
        yield best._replace(value=part.evaluate(h, u)[0], channel=h, u=u, precoder=w)


def _objective(problem: Problem, options: Options, weights: Array, exponent: int) -> Objective:
    tx_power, tones = float(options.tx_power), problem.subcarriers
    if program := problem.program:
        shape = (tones, problem.n_tx, program.streams)
        free = FreePrecoder(shape, problem.tx_antennas, program.mask, program.full_power)
        is_single = problem.dtype == np.complex64
        return Custom(program.functions, free, exponent, tx_power, problem.is_band, is_single)
    pooled: Objective
    shares = weights / weights.max() if weights.any() else weights + 1
    if options.balances:
        targets = np.clip(weights, 1e-60, 1e60) * (weights > 0)
        pooled = Balance(targets, options.objective == "min-power")
    elif problem.antennas is not None:
        pooled = JointSumRate(tones, shares, problem.antennas)
    elif options.has_users:
        pooled = SumRate(tones, shares)
    else:
        pooled = Power(shares) if options.objective == "power" else Capacity()
    is_free = problem.tx_antennas is not None or (options.objective == "max-min-rate" and tones > 1)
    return Limited(pooled, problem, tx_power) if is_free else pooled


def _in_range(
    link: Link, problem: Problem, options: Options
) -> tuple[Link, int, Impedances | None] | None:
    """The link over 2**exponent, and its coupling. None if its echo could grow without end.

    With coupling, H = (z0 a - b inv(z_L + z) c) / (2 z0^2) for impedances z over z0.
    """
    (a, b, c, echoes), (walk, _, coupling) = link, options.surface
    whole, labels = np.array([walk.n]), np.sort(walk.labels())
    if coupling is not None:
        z0, shift = math.frexp(coupling.z0)
        (a, b, c), first = _scaled(whole, a, b, c)
        own, second = _scaled(whole, shifted(a / (2 * z0), shift), b, c / (2 * z0**2))
        return Link(*own), first + second - 2 * shift, coupling
    if echoes is None or not echoes.any():
        own, exponent = _scaled(walk.sizes(), a, b, c)
        return Link(*own), exponent, None
    echoes = echoes[:1] if (echoes == echoes[0]).all() else echoes
    if loop_gain(echoes, labels) >= MOST_LOOP_GAIN:
        return None
    (a, b, c), first = _scaled(whole, a, b, c)
    skew = np.abs(echoes - echoes.swapaxes(1, 2)).max()
    if len(echoes) == 1 and skew <= (1e-6 if problem.dtype == np.complex64 else 1e-12):
        *open_link, z = with_open_load(Link(a, b, c, echoes[0]))
        assert z is not None
        frame = Frame((z + z.T) / 2)
        if frame.resistances[0] > 1e-9 * (1 + np.abs(z).sum(axis=1).max()):
            own, second = _scaled(whole, *open_link)
            return (
                Link(*own),
                first + second,
                Impedances.of(Elements(frame, 1), Grouping(walk.runs)),
            )
    second = _scaled(whole, *relaxed(Link(a, b, c, echoes), labels)[:3])[1]
    return Link(shifted(a, -second), b, shifted(c, -second), echoes), first + second, None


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
