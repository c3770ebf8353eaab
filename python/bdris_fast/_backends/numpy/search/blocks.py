"""The unitary blocks as a space to move in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...._problem.grouping import Grouping, Run
from ...._types import Array
from ..modes import records
from .link import Link

Turns = list[Array]  # U (groups, m, m) for each run of groups.


def transposed(m: Array) -> Array:
    return m.swapaxes(-1, -2)


def adjoint(m: Array) -> Array:
    return m.conj().swapaxes(-1, -2)


class Blocks:
    """One link, a ``(S, Nr, Nt)``, b ``(S, Nr, N)`` and c ``(S, N, Nt)``, sorted by group.

    A step holds a real symmetric S for each block, and turns U into U exp(jS / 2). A block
    that need not be symmetric is its own turn, and a Hermitian S turns it into exp(jS) Theta.
    """

    def __init__(
        self,
        grouping: Grouping,
        a: Array,
        b: Array,
        c: Array,
        echo: Array | None = None,
        may_absorb: bool = False,
    ) -> None:
        """An objective that ``may_absorb`` can gain from a wave that leaves the channels' span."""
        self.link, self.runs, self.is_reciprocal = Link(a, b, c, echo), list(grouping), True
        self.bases = [
            _real_span(run, echo is not None, may_absorb, *_by_group(run, b, c))
            for run in self.runs
        ]
        self.own = self.seen = self._in_bases(b, c)  # The second is at the last point visited.

    def _in_bases(self, b: Array, c: Array) -> list[tuple[Array, ...]]:
        """B^T and C of each run, as (groups, m, S, antennas)."""
        return [
            tuple((basis @ h).reshape(*basis.shape[:2], len(b), -1) for h in _by_group(run, b, c))
            for run, basis in zip(self.runs, self.bases, strict=True)
        ]

    def _thetas(self, turns: Turns) -> Turns:
        return [u @ transposed(u) for u in turns] if self.is_reciprocal else turns

    def _scatter(self, turns: Turns, x: Array, backwards: bool = False) -> Array:
        """Theta, or its transpose, times columns that lie in the spans."""
        parts = []
        for run, basis, theta in zip(self.runs, self.bases, self._thetas(turns), strict=True):
            own = basis @ x[run.places].reshape(run.groups, run.size, -1)
            own = (transposed(theta) if backwards else theta) @ own
            parts.append((transposed(basis) @ own).reshape(-1, x.shape[1]))
        return np.vstack(parts)

    def _loaded(self, turns: Turns) -> Link:
        return self.link.loaded(self._scatter(turns, np.eye(self.link.c.shape[1])))

    def waves(self, turns: Turns, w: Array, backwards: bool) -> tuple[Array, Array]:
        """Those that reach the elements and those that leave, for each subcarrier and beam.

        Beams that the receivers send go ``backwards``, and their waves are reversed in time.
        """
        _, b, c, _ = self.link if self.link.echo is None else self._loaded(turns)
        x = np.hstack(list((transposed(b) if backwards else c) @ w))
        y = self._scatter(turns, x, backwards)
        return (y.conj(), x.conj()) if backwards else (x, y)

    def channel(self, turns: Turns) -> Array:
        if self.link.echo is not None:
            h, b, c, _ = self._loaded(turns)
            self.seen = self._in_bases(b, c)
            return h
        h = self.link.a
        for theta, (rows, columns) in zip(self._thetas(turns), self.own, strict=True):
            scattered = theta @ columns.reshape(*theta.shape[:2], -1)
            flat = (-1, *columns.shape[2:])
            left = rows.reshape(-1, *rows.shape[2:]).transpose(1, 2, 0)
            h = h + left @ scattered.reshape(flat).transpose(1, 0, 2)
        return h

    def _pulled_back(self, g: Array) -> list[Array]:
        """The M of each block, for which tr(G^H B dTheta C) is tr(M dTheta)."""
        pulled = []
        for rows, columns in self.seen:
            left = rows.reshape(-1, *rows.shape[2:]).transpose(1, 0, 2) @ g.conj()
            flat = (*rows.shape[:2], -1)
            m = columns.reshape(flat) @ transposed(left.transpose(1, 0, 2).reshape(flat))
            pulled.append(m)
        return pulled

    def gradient(self, turns: Turns, g: Array) -> tuple[Array, Array]:
        """Of an F with dF = 2 Re tr(G^H dH), and an estimate of -F'' along each axis."""
        slopes, bends = [], []
        for u, m in zip(turns, self._pulled_back(g), strict=True):
            k = transposed(u) @ m @ u if self.is_reciprocal else u @ m
            odd = 0 if self.is_reciprocal else (k - transposed(k)).real
            k = k + transposed(k)
            own = np.abs(np.einsum("gaa->ga", k))
            own = own + own.mean(axis=1, keepdims=True) / 2
            slopes.append((odd - k.imag).ravel())
            bends.append(0.4 * (own[:, :, None] + own[:, None, :]).ravel() + np.abs(slopes[-1]) / 2)
        return np.concatenate(slopes), np.concatenate(bends)

    def moved(self, turns: Turns, step: Array) -> Turns:
        parts = np.split(step, np.cumsum([u.size for u in turns])[:-1])
        moved = []
        for u, part in zip(turns, parts, strict=True):
            s = part.reshape(u.shape)
            if self.is_reciprocal:
                moved.append(u @ _exp_j((s + transposed(s)) / 4))
            else:
                moved.append(_exp_j((s + transposed(s) + 1j * (s - transposed(s))) / 2) @ u)
        return moved

    def nearest(self, scatter: Callable[[Array], Array]) -> Turns:
        """To the Theta that ``scatter`` multiplies rows by. Noise settles equal singular values."""
        rng, turns, n = np.random.default_rng(0), [], self.link.c.shape[1]
        for run, basis in zip(self.runs, self.bases, strict=True):
            x = np.zeros((basis.shape[1], n), complex)
            x[:, run.places] = basis.swapaxes(0, 1).reshape(len(x), -1)
            y = scatter(x)[:, run.places].reshape(len(x), run.groups, run.size)
            block = basis @ y.transpose(1, 2, 0) + 1e-7 * _symmetric_noise(rng, *basis.shape[:2])
            left, _, right = np.linalg.svd(block)
            symmetric = _takagi((block + transposed(block)).conj())
            turns.append(symmetric if self.is_reciprocal else left @ right)
        return turns

    def aligned(self, d: Array, rng: np.random.Generator) -> Turns:
        """Maximises Re tr(D^H H), as H depends on Theta at the last point."""
        turns = []
        for m in self._pulled_back(d):
            size = np.maximum(np.linalg.norm(m, axis=(1, 2), keepdims=True), 1e-150)
            turns.append(
                _takagi((m + transposed(m)) / size + 1e-3 * _symmetric_noise(rng, *m.shape[:2]))
            )
        return turns

    def random(self, rng: np.random.Generator) -> Turns:
        return [_takagi(_symmetric_noise(rng, *basis.shape[:2])) for basis in self.bases]

    def release(self, turns: Turns) -> Turns:
        """Lets the blocks leave their symmetry, from this point on."""
        self.is_reciprocal = False
        return [u @ transposed(u) for u in turns]

    def stored(self, turns: Turns) -> Array:
        parts = zip(self.runs, self.bases, self._thetas(turns), strict=True)
        return np.concatenate([records(*part, self.is_reciprocal).ravel() for part in parts])


class FixedChannel:
    """A surface that cannot move, on which a climb finds only the amplitudes."""

    def __init__(self, h: Array) -> None:
        self.h = h

    def channel(self, turns: Turns) -> Array:
        return self.h

    def gradient(self, turns: Turns, g: Array) -> tuple[Array, Array]:
        return np.empty(0), np.empty(0)

    def moved(self, *_: object) -> Turns:
        return []


def _by_group(run: Run, b: Array, c: Array) -> list[Array]:
    by_element = b.transpose(2, 0, 1), c.transpose(1, 0, 2)
    return [h[run.places].reshape(run.groups, run.size, -1) for h in by_element]


def _exp_j(s: Array) -> Array:
    angles, v = np.linalg.eigh(s)
    return v * np.exp(1j * angles)[:, None, :] @ adjoint(v)


def _symmetric_noise(rng: np.random.Generator, groups: int, m: int) -> Array:
    noise = rng.standard_normal((groups, m, 2 * m)).view(complex) / m
    return noise + transposed(noise)


def _takagi(m: Array) -> Array:
    """The unitary U that makes U^T M U diagonal and positive."""
    u = np.linalg.svd(m)[0].conj()
    return u * np.exp(-0.5j * np.angle((u * (m @ u)).sum(axis=1)))[:, None, :]


def _real_span(run: Run, keeps_all: bool, doubles: bool, *channels: Array) -> Array:
    """Orthonormal rows ``(groups, m, size)``, as many as the group that needs most."""
    if keeps_all or run.size <= 4:
        return np.broadcast_to(np.eye(run.size), (run.groups, run.size, run.size))
    both = np.concatenate(channels, axis=2)
    both = both / np.maximum(np.abs(both).max(axis=1, keepdims=True), 1e-300)
    u, s, _ = np.linalg.svd(np.concatenate([both.real, both.imag], axis=2), full_matrices=False)
    rank = (s > 1e-13 * s[:, :1]).sum(axis=1).max() * (1 + doubles)
    return transposed(u[:, :, : max(rank, 1)])
