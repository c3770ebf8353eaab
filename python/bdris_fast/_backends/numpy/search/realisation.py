"""From ideal blocks to the surface that was asked for: its settings, and their true channel."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._problem.components import Components
from ...._problem.surface import Surface, Unitary
from ...._problem.table import Table
from ...._problem.wiring import Wiring
from ...._types import Array
from .. import circuits, modes
from ..scaling import abs2
from . import loads
from .blocks import adjoint, transposed
from .climb import Point
from .custom import Custom
from .ideal import STARTS, Ideal
from .parts import IdealComponents, RealComponents, States
from .sweeps import sweep

_NEAR = 1e-4  # A loss that sweeps could not win back.
_WIDER = 1000  # The tolerance for components, whose sweep gains far less than a step of the climb.
_PERTURBATIONS = (0, 0, *(1e-4 * 2.0 ** np.arange(10)))  # The first takes the rows one by one.
_MOST_AT_ONCE = 2**22  # The entries of their dense system.


class Answer(NamedTuple):
    value: float
    stored: Array
    channel: Array
    u: Array
    history: tuple[float, ...] = ()
    precoder: Array | None = None  # A caller's own, in place of that of u.


class Realisation:
    """``real`` is the precision in which modes are stored."""

    def __init__(self, ideal: Ideal, surface: Surface, real: type) -> None:
        self.ideal, self.views, self.search, self.real = ideal, ideal.views, ideal.search, real
        self.grouping, self.restriction, _ = surface
        self.objective = ideal.objective

    def of(self, point: Point, seed: int, rounded: Array | None = None) -> list[Answer]:
        """The answers that these blocks lead to, after any ``rounded`` settings."""
        restriction, blocks, rng = self.restriction, self.ideal.blocks, np.random.default_rng(seed)
        if isinstance(restriction, (Table, Components)):
            size = 1 if seed else STARTS, restriction.width
            starts = [
                *self._informed(restriction, point),
                *rng.integers(_choices(restriction), size=size),
            ]
            if rounded is None:
                return [self._swept(start, point.u) for start in starts]
            floor = self._served(self._judged(rounded, point.u))
            return [floor] + [self._swept(start, point.u) for start in (rounded, *starts)]
        if isinstance(restriction, Wiring):  # From near an open circuit.
            return self._wired(
                restriction, point, rng.uniform(-0.1, 0.1, restriction.width), point.u
            )
        if isinstance(restriction, Unitary) and blocks.is_reciprocal:
            freed = self.search.point(blocks.release(point.turns), point.u)
            point = self.search.climb(freed._replace(history=point.history), self.ideal.tol)
        answer = self._judged(self._records(point), point.u, point.history)
        blocks.is_reciprocal = True
        return [answer]

    def resume(self, stored: Array, precoder: Array | None) -> list[Answer]:
        """A caller's start as it is, and then what it leads to."""
        ideal, objective, restriction = self.ideal, self.objective, self.restriction
        h = self._channel(stored)
        u = (
            ideal.inverse(h, np.ones(h.shape[:2]))
            if precoder is None
            else objective.amplitudes(precoder, is_given=True)
        )
        answers = [given := self._served(self._judged(stored, u))]
        if precoder is not None and objective.has_users and precoder.any():
            draws = precoder.reshape(len(objective.parts), -1)
            powers = abs2(draws).sum(axis=1, keepdims=True) * len(draws) / len(h)
            w = (draws / np.sqrt(np.where(powers > 0, powers, 1))).reshape(precoder.shape)
            answers.append(
                given._replace(value=objective.delivered(h, w)[0], history=(), precoder=w)
            )
        if isinstance(restriction, (Table, Components)):
            return [*answers, self._swept(stored, given.u)]
        ideal.blocks.is_reciprocal = not isinstance(restriction, Unitary)
        turns = ideal.blocks.nearest(self.views.from_ports(partial(self._scatter, stored)))
        point = (
            ideal.best()
            if ideal.is_proven
            else self.search.climb(self.search.point(turns, given.u), ideal.tol)
        )
        if isinstance(restriction, Wiring):
            return answers + self._wired(restriction, point, stored, given.u)
        return answers + self.of(point, 0)

    def _wired(self, wiring: Wiring, point: Point, start: Array, u: Array) -> list[Answer]:
        """Exact for the strongest streams; if that falls short, also for one alone, and swept."""
        answers = [self._exactly(wiring, point)]
        if self._is_near(answers[0].value, point.value):
            return answers
        for rows in self.objective.receivers if len(point.channel) == 1 else ():
            answers.append(self._exactly(wiring, self.ideal.for_one_stream(rows)))
        return [*answers, self._swept(start, u)]

    def _is_near(self, value: float, ideal: float) -> bool:
        return value >= ideal - _NEAR * self.objective.size(ideal)

    def _scatter(self, stored: Array, x: Array) -> Array:
        """Theta times each row of x, on each subcarrier of a table."""
        restriction = self.restriction
        if restriction is None:
            return modes.apply(self.grouping, stored, x)
        if isinstance(restriction, Components):
            stored = stored * restriction.tones + np.arange(restriction.tones)[:, None, None]
        assert not isinstance(restriction, Table)
        return circuits.scatter(restriction, stored, x)

    def _channel(self, stored: Array) -> Array:
        link = self.views.at_ports
        if isinstance(self.restriction, Table):
            return States(self.views, self.restriction, stored).link().a
        if link.echo is None:
            return link.a + link.b @ transposed(self._scatter(stored, transposed(link.c)))
        return link.loaded(transposed(self._scatter(stored, np.eye(self.grouping.n)))).a

    def _judged(self, stored: Array, u: Array, history: tuple[float, ...] = ()) -> Answer:
        stored = stored.astype(self.real) if self.restriction is None else stored
        h, u = self._channel(stored), self.objective.normalised(u)
        value = self.objective.evaluate(h, u)[0]  # The load may not follow the last steps.
        highest = value + 1e-9 * self.objective.size(value)  # The same, but for rounding.
        kept = (own for own in history[:-1] if own <= highest or self.objective.rounds)
        return Answer(value, stored, h, u, (*kept, value))

    def _served(self, answer: Answer) -> Answer:
        point = self.ideal.serve_on(answer.channel, answer.u)
        return answer._replace(value=point.value, u=point.u, history=point.history)

    def _swept(self, stored: Array, u: Array) -> Answer:
        """It is judged by the stored form, since the sweeps limit near-short circuits."""
        restriction, tol = self.restriction, _WIDER * self.ideal.tol
        parts: States | IdealComponents | RealComponents
        if isinstance(restriction, Table):
            parts, tol = States(self.views, restriction, stored), self.ideal.tol
        elif isinstance(restriction, Components):
            parts = RealComponents(self.views, restriction, stored)
        else:
            assert isinstance(restriction, Wiring)
            parts = IdealComponents(self.views, restriction, stored)
        end = sweep(self.ideal, parts, u, tol)
        return self._judged(parts.stored(), end.u, end.history)

    def _informed(self, table: Table | Components, point: Point) -> list[Array]:
        if isinstance(table, Components):
            # A path through open components has no gradient, so all wires pass what they can.
            passed = (np.abs(table.table / (table.table + 0.5)) ** 2).sum(axis=1)
            is_wire = np.arange(table.width) >= self.grouping.n
            return [np.where(is_wire, passed.argmax(), passed.argmin())]
        # The nearest states, and those that are exact for one antenna at each end.
        blocks = modes.blocks(next(iter(self.grouping)), self._records(point))
        choices = table.blocks.reshape(-1, table.tones, *blocks.shape[1:])
        nearest = np.array([abs2(choices - block).sum(axis=(1, 2, 3)).argmin() for block in blocks])
        g = self.objective.evaluate(point.channel, point.u)[1]
        return [nearest, States(self.views, table, nearest).aligned(g)]

    def _waves(self, point: Point, most_beams: int | None = None) -> list[tuple[Array, Array]]:
        """Of each group, for the point's beams or the strongest of them."""
        backwards = False
        if isinstance(self.objective.parts[0], Custom):
            # All of H counts, so a basis at its smaller end.
            g = self.objective.evaluate(point.channel, point.u)[1]
            backwards = g.shape[1] < g.shape[2]
            w = adjoint(np.linalg.svd(transposed(g) if backwards else g, full_matrices=False)[2])
            w = w / np.arange(1, w.shape[2] + 1)
        else:
            w = self.objective.precoder(point.channel, point.u)
        w = w[..., np.argsort(-abs2(w).sum(axis=(0, 1)))[:most_beams]]
        x, y = self.ideal.blocks.waves(point.turns, w, backwards)
        return [(x[group], y[group]) for group in self.views.groups]

    def _at_ports(self, group: slice, u: Array) -> Array:
        return self.views.to_ports(group, u, u.conj())[0]

    def _records(self, point: Point) -> Array:
        blocks = self.ideal.blocks
        if self.views.is_linear:
            return blocks.stored(point.turns)
        runs, stored = [run for run in self.grouping for _ in range(run.groups)], []
        for run, group, (x, y) in zip(runs, self.views.groups, self._waves(point), strict=True):
            if blocks.is_reciprocal:
                states = self._at_ports(group, loads.states_of(x, y))
                basis, theta = loads.symmetric_block(states, run.modes)
            else:
                basis, theta = loads.unitary_block(*self.views.to_ports(group, x, y), run.modes)
            stored.append(modes.records(run, basis[None], theta[None], blocks.is_reciprocal)[0])
        return np.concatenate(stored)

    def _exactly(self, wiring: Wiring, point: Point) -> Answer:
        """Where the equations are singular, states that are perturbed mend them."""
        most, n, rng = wiring.most_states, self.grouping.n, np.random.default_rng(0)
        states = [loads.states_of(*waves) for waves in self._waves(point)]
        if max(u.shape[1] for u in states) > most and len(point.channel) == 1:
            states = [loads.states_of(*waves) for waves in self._waves(point, most // 2)]
        is_wired = circuits.susceptances(wiring, np.ones(wiring.width)) > 0
        attempts: list[tuple[float, Answer]] = []
        size = self.objective.size(point.value)
        for perturbation in _PERTURBATIONS:
            if (
                perturbation
                and max(sure for sure, _ in attempts) >= point.value - perturbation**2 * size
            ):
                break
            b, risk, missed = np.zeros((n, n)), 0.0, 0.0
            for group, wanted in zip(self.views.groups, states, strict=True):
                u = wanted[:, :most]
                noise = rng.standard_normal((*u.shape, 2)) @ [1, 1j] / np.sqrt(2 * len(u))
                u = self._at_ports(group, loads.orthonormal(u + perturbation * noise))
                at_once = attempts and 0 < u.size * is_wired[group].sum() / 2 <= _MOST_AT_ONCE
                solve = loads.least_susceptances if at_once else loads.exact_susceptances
                own = b[group, group] = solve(u, is_wired[group, group])
                missed += abs2(own @ u.real - u.imag).sum()
                stress = (np.abs(own) @ (u.real**2)).sum() + np.abs(own).max() / len(u)
                risk = max(risk, 2.0**-52 * stress)  # What rounding b could lose elsewhere.
            answer = self._judged(circuits.settings_of(wiring, b), point.u, point.history)
            attempts.append(
                (min(answer.value, point.value) - risk * (1 + 1e8 * risk) * size, answer)
            )
            if np.sqrt(missed) + risk < 1e-9:
                break
        best = max(attempts, key=lambda attempt: attempt[0])[1]
        return best if self._is_near(best.value, point.value) else self._served(best)


def _choices(restriction: Table | Components) -> int:
    entries = restriction.blocks if isinstance(restriction, Table) else restriction.admittances
    return len(entries) // restriction.tones
