"""Symmetric unitary blocks U U^T on the real spans of their channels, and steps between them."""

from __future__ import annotations

import numpy as np

from ...._problem.grouping import Grouping, Run
from ...._types import Array
from ..modes import real_eigenpairs

Turns = list[Array]  # U (groups, m, m) for each run of groups.


def transposed(m: Array) -> Array:
    return m.swapaxes(-1, -2)


def adjoint(m: Array) -> Array:
    return m.conj().swapaxes(-1, -2)


class Blocks:
    """One link, a ``(S, Nr, Nt)``, b ``(S, Nr, N)`` and c ``(S, N, Nt)``, sorted by group.

    A step holds a real symmetric S for each block, and turns U into U exp(jS / 2).
    """

    def __init__(self, grouping: Grouping, a: Array, b: Array, c: Array) -> None:
        self.a, self.runs = a, list(grouping)
        self.bases: list[Array] = []
        self.rows: list[Array] = []  # B^T and C in the bases, (groups, m, S, antennas).
        self.columns: list[Array] = []
        for run in self.runs:
            rows, columns = (
                h[run.places].reshape(run.groups, run.size, -1)
                for h in (b.transpose(2, 0, 1), c.transpose(1, 0, 2))
            )
            basis = _real_span(run, rows, columns)
            shape = (*basis.shape[:2], len(a), -1)
            self.bases.append(basis)
            self.rows.append((basis @ rows).reshape(shape))
            self.columns.append((basis @ columns).reshape(shape))

    def channel(self, turns: Turns) -> Array:
        h = self.a
        for u, rows, columns in zip(turns, self.rows, self.columns, strict=True):
            scattered = u @ transposed(u) @ columns.reshape(*u.shape[:2], -1)
            flat = (-1, *columns.shape[2:])
            left = rows.reshape(-1, *rows.shape[2:]).transpose(1, 2, 0)
            h = h + left @ scattered.reshape(flat).transpose(1, 0, 2)
        return h

    def _pulled_back(self, g: Array) -> list[Array]:
        """The symmetric M of each block, for which tr(G^H B dTheta C) is tr(M dTheta) / 2."""
        pulled = []
        for rows, columns in zip(self.rows, self.columns, strict=True):
            left = rows.reshape(-1, *rows.shape[2:]).transpose(1, 0, 2) @ g.conj()
            flat = (*rows.shape[:2], -1)
            m = columns.reshape(flat) @ transposed(left.transpose(1, 0, 2).reshape(flat))
            pulled.append(m + transposed(m))
        return pulled

    def gradient(self, turns: Turns, g: Array) -> tuple[Array, Array]:
        """Of an F with dF = 2 Re tr(G^H dH), and an estimate of -F'' along each axis."""
        slopes, bends = [], []
        for u, m in zip(turns, self._pulled_back(g), strict=True):
            k = transposed(u) @ m @ u
            own = np.abs(np.einsum("gaa->ga", k))
            own = own + own.mean(axis=1, keepdims=True) / 2
            slopes.append(-k.imag.ravel())
            bends.append(0.4 * (own[:, :, None] + own[:, None, :]).ravel() + np.abs(slopes[-1]) / 2)
        return np.concatenate(slopes), np.concatenate(bends)

    def moved(self, turns: Turns, step: Array) -> Turns:
        parts = np.split(step, np.cumsum([u.size for u in turns])[:-1])
        moved = []
        for u, part in zip(turns, parts, strict=True):
            s = part.reshape(u.shape)
            angles, v = np.linalg.eigh((s + transposed(s)) / 2)
            moved.append(u @ (v * np.exp(0.5j * angles)[:, None, :] @ transposed(v)))
        return moved

    def aligned(self, d: Array, blur: float) -> Turns:
        """Maximises Re tr(D^H H), with random numbers of relative size ``blur`` added to M."""
        rng, turns = np.random.default_rng(0), []
        for m in self._pulled_back(d):
            size = np.maximum(np.linalg.norm(m, axis=(1, 2), keepdims=True), 1e-150)
            turns.append(_takagi(m / size + blur / 8 * _symmetric_noise(rng, *m.shape[:2])))
        return turns

    def random(self, rng: np.random.Generator) -> Turns:
        return [_takagi(_symmetric_noise(rng, *basis.shape[:2])) for basis in self.bases]

    def stored(self, turns: Turns) -> Array:
        """The records of all groups."""
        records = []
        for run, basis, u in zip(self.runs, self.bases, turns, strict=True):
            v, d = real_eigenpairs(u @ transposed(u))
            values = np.full((run.groups, run.modes), 1j)
            values[:, : d.shape[1]] = d / np.abs(d)
            vectors = np.zeros((run.groups, run.modes * (run.size > 1), run.size))
            vectors[:, : d.shape[1]] = transposed(v) @ basis
            records.append(np.hstack([values.view(float), vectors.reshape(run.groups, -1)]).ravel())
        return np.concatenate(records)


def _symmetric_noise(rng: np.random.Generator, groups: int, m: int) -> Array:
    noise = rng.standard_normal((groups, m, 2 * m)).view(complex) / m
    return noise + transposed(noise)


def _takagi(m: Array) -> Array:
    """The unitary U that makes U^T M U diagonal and positive."""
    u = np.linalg.svd(m)[0].conj()
    return u * np.exp(-0.5j * np.angle((u * (m @ u)).sum(axis=1)))[:, None, :]


def _real_span(run: Run, *channels: Array) -> Array:
    """Orthonormal rows ``(groups, m, size)``, as many as the group that needs most."""
    if run.size <= 4:
        return np.broadcast_to(np.eye(run.size), (run.groups, run.size, run.size))
    both = np.concatenate(channels, axis=2)
    both = both / np.maximum(np.abs(both).max(axis=1, keepdims=True), 1e-300)
    u, s, _ = np.linalg.svd(np.concatenate([both.real, both.imag], axis=2), full_matrices=False)
    rank = (s > 1e-13 * s[:, :1]).sum(axis=1).max()
    return transposed(u[:, :, : max(rank, 1)])
