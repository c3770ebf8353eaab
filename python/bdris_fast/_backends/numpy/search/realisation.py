"""From ideal blocks to the surface that was asked for: its settings, and their true channel."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...._problem.components import Components
from ...._problem.surface import Surface, Unitary
from ...._problem.table import Table
from ...._problem.wiring import Wiring
from ...._types import Array
from .. import circuits, modes
from ..scaling import abs2
from . import loads, sweeps, tuning
from .answer import Answer, judged
from .block_search import BlockSearch
from .blocks import adjoint, records, transposed
from .climb import Point
from .custom import Custom
from .parts import IdealComponents, States

_NEAR = 1e-4  # A loss that sweeps could not win back.
_ASIDES = (0, *np.geomspace(1e-4, 1e-3, 16), 3e-3, 1e-2, 3e-2, 1e-1)


class Realisation:
    """``real`` is the precision in which modes are stored."""

    def __init__(self, ideal: BlockSearch, surface: Surface, real: type) -> None:
        self.ideal, self.views, self.search, self.real = ideal, ideal.views, ideal.search, real
        self.grouping, self.restriction, _ = surface
        self.objective = ideal.objective

    def of(self, top: Point, start: int, rounded: Array | None = None) -> list[Answer]:
        """The answers that the top of this start leads to, after any ``rounded`` settings."""
        if isinstance(self.restriction, Components):
            return tuning.answers(self.ideal, self.restriction, top, start, rounded)
        if isinstance(self.restriction, Wiring):
            return self._wired(self.restriction, top)
        if isinstance(self.restriction, Table):
            if rounded is None:
                return self._with_states(self.restriction, top)
            first = self._swept(States(self.views, self.restriction, rounded.copy()), top)
            return [first, *self._with_states(self.restriction, top)]
        if isinstance(self.restriction, Unitary):
            top = self.ideal.released(top)
            answer = self._judged(self._records(top), top.u)
            self.ideal.blocks.is_reciprocal = True
            return [answer]
        return [self._judged(self._records(top).astype(self.real), top.u)]

    def of_single_streams(self, ideal: float, rival: float) -> list[Answer]:
        """Where a wiring or a table falls short of the ideal, fewer streams may do better."""
        restriction, is_band = self.restriction, len(self.views.given.a) > 1
        if not isinstance(restriction, (Wiring, Table)) or is_band or self._is_near(rival, ideal):
            return []
        answers = []
        for user in self.objective.receivers:
            if self.ideal.could_win(user, rival):
                top = self.ideal.one_stream_start(user)
                if isinstance(restriction, Wiring):
                    answers.append(self._exactly(restriction, top))
                else:
                    answers += self._with_states(restriction, top)
        return answers

    def _is_near(self, value: float, ideal: float) -> bool:
        return value >= ideal - _NEAR * self.objective.size(ideal)

    def _judged(self, stored: Array, u: Array) -> Answer:
        if isinstance(self.restriction, (Wiring, Unitary)):
            return judged(
                self.ideal, stored, partial(circuits.scatter, self.restriction, stored), u
            )
        return judged(self.ideal, stored, partial(modes.apply, self.grouping, stored), u)

    def _waves(self, top: Point, most_beams: int | None = None) -> list[tuple[Array, Array]]:
        """Of each group, for the top's beams or the strongest of them."""
        backwards = False
        if isinstance(self.objective, Custom):  # All of H counts, so a basis at its smaller end.
            g, backwards = self._gradient(top), top.channel.shape[1] < top.channel.shape[2]
            w = adjoint(np.linalg.svd(transposed(g) if backwards else g, full_matrices=False)[2])
            w = w / np.arange(1, w.shape[2] + 1)
        else:
            w = self.objective.precoder(top.channel, top.u)
        w = w[..., np.argsort(-abs2(w).sum(axis=(0, 1)))[:most_beams]]
        x, y = self.ideal.blocks.waves(top.turns, w, backwards)
        return [(x[group], y[group]) for group in self.views.groups]

    def _at_ports(self, group: slice, u: Array) -> Array:
        return self.views.to_ports(group, u, u.conj())[0]

    def _records(self, top: Point) -> Array:
        blocks = self.ideal.blocks
        if not self.views.is_coupled:
            return blocks.stored(top.turns)
        runs, stored = [run for run in self.grouping for _ in range(run.groups)], []
        for run, group, (x, y) in zip(runs, self.views.groups, self._waves(top), strict=True):
            if blocks.is_reciprocal:
                states = self._at_ports(group, loads.states_of(x, y))
                basis, theta = loads.symmetric_block(states, run.modes)
            else:
                basis, theta = loads.unitary_block(*self.views.to_ports(group, x, y), run.modes)
            stored.append(records(run, basis[None], theta[None], blocks.is_reciprocal))
        return np.concatenate(stored)

    def _wired(self, wiring: Wiring, top: Point) -> list[Answer]:
        """Exact for the strongest streams; if that falls short, sweeps too."""
        exact = self._exactly(wiring, top)
        if self._is_near(exact.value, top.value):
            return [exact]
        components = IdealComponents(self.views, wiring)
        sweeps.align(components, self._gradient(top))
        end = sweeps.sweep(
            self.search, components, top.u, sweeps.WIDER * self.ideal.tol, self.ideal.serve_on
        )
        b = components.matrix(components.settings)
        return [exact, self._judged(circuits.settings_of(wiring, b), end.u)]

    def _exactly(self, wiring: Wiring, top: Point) -> Answer:
        """Where the equations are singular, states that lie a little aside mend them."""
        most, n, rng = wiring.most_states, self.grouping.n, np.random.default_rng(0)
        states = [loads.states_of(*waves) for waves in self._waves(top)]
        if max(u.shape[1] for u in states) > most and len(top.channel) == 1:
            states = [loads.states_of(*waves) for waves in self._waves(top, most // 2)]
        is_wired = circuits.susceptances(wiring, np.ones(wiring.width)) > 0
        attempts: list[tuple[float, Answer]] = []
        size = self.objective.size(top.value)
        for aside in _ASIDES:
            if attempts and max(sure for sure, _ in attempts) >= top.value - aside**2 * size:
                break
            b, risk, missed = np.zeros((n, n)), 0.0, 0.0
            for group, wanted in zip(self.views.groups, states, strict=True):
                u = wanted[:, :most]
                noise = rng.standard_normal((*u.shape, 2)) @ [1, 1j] / np.sqrt(2 * len(u))
                u = self._at_ports(group, loads.orthonormal(u + aside * noise))
                own = b[group, group] = loads.exact_susceptances(u, is_wired[group, group])
                missed += abs2(own @ u.real - u.imag).sum()
                stress = (np.abs(own) @ (u.real**2)).sum() + np.abs(own).max() / len(u)
                risk = max(risk, 2.0**-52 * stress)  # What rounding b could lose elsewhere.
            answer = self._judged(circuits.settings_of(wiring, b), top.u)
            attempts.append((min(answer.value, top.value) - risk * size, answer))
            if np.sqrt(missed) + risk < 1e-9:
                break
        best = max(attempts, key=lambda attempt: attempt[0])[1]
        if self._is_near(best.value, top.value):
            return best
        served = self.ideal.serve_on(best.channel, best.u, True)
        return best._replace(value=served.value, u=served.u)

    def _with_states(self, table: Table, top: Point) -> list[Answer]:
        """From the nearest states, and from those that are best aligned with the top's gradient."""
        blocks = modes.blocks(next(iter(self.grouping)), self._records(top))
        choices = table.blocks.reshape(-1, table.tones, *blocks.shape[1:])
        nearest = [abs2(choices - block).sum(axis=(1, 2, 3)).argmin() for block in blocks]
        states = States(self.views, table, np.array(nearest, np.intp))
        answers = []
        for is_aligned in (False, True):
            if is_aligned and self.views.is_coupled:
                sweeps.align(states, self._gradient(top))
            elif is_aligned:
                states.align_at_any_phase(self._gradient(top))
            answers.append(self._swept(states, top))
        return answers

    def _swept(self, states: States, top: Point) -> Answer:
        end = sweeps.sweep(self.search, states, top.u, self.ideal.tol, self.ideal.serve_on)
        return Answer(end.value, states.settings.copy(), end.channel, end.u)

    def _gradient(self, top: Point) -> Array:
        return self.objective.evaluate(top.channel, top.u, None)[1]
