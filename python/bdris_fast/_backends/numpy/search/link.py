"""One link over its subcarriers, and the waves in which a coupled one is described."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._problem.coupling import Impedances
from ...._problem.echo import norms_of, stages_of
from ...._problem.grouping import Grouping
from ...._types import Array
from ..scaling import abs2


class Link(NamedTuple):
    """``H = a + b inv(I - Theta echo) Theta c``, with the elements sorted by group."""

    a: Array  # (S, Nr, Nt)
    b: Array  # (S, Nr, N)
    c: Array  # (S, N, Nt)
    echo: Array | None = None  # (N, N), or (S, N, N).

    def loaded(self, theta: Array) -> Link:
        """The link that a change of this dense Theta sees. Its ``a`` is the channel."""
        a, b, c, echo = self
        if echo is None:
            return Link(a + b @ theta @ c, b, c)
        inverse = np.linalg.inv(np.eye(theta.shape[-1]) - echo @ theta)
        seen, echo = inverse @ c, inverse @ echo
        return Link(a + b @ theta @ seen, b + b @ theta @ echo, seen, echo)


class Views:
    """A link as each part of the search must see it. With coupling, ``given`` is its impedances."""

    def __init__(self, given: Link, grouping: Grouping, coupling: Impedances | None) -> None:
        self.given, self.sizes, self.is_coupled = given, grouping.sizes(), coupling is not None
        self.for_blocks = self.relaxed = self.at_ports = given
        self.is_linear = coupling is None and given.echo is None
        self.relaxed_sizes, ends = self.sizes, np.cumsum(self.sizes).tolist()
        self.groups = [
            slice(end - size, end) for size, end in zip(self.sizes.tolist(), ends, strict=True)
        ]
        if given.echo is not None:
            self.relaxed = relaxed(given, np.repeat(np.arange(len(self.sizes)), self.sizes))
            self.relaxed_sizes = self.sizes.sum(keepdims=True)
        if coupling is None:
            return
        real, imag, _, whole, root, inverse = coupling.matrices
        labels = np.repeat(np.arange(len(self.sizes)), self.sizes)
        within = labels[:, None] == labels
        self.z = real + 1j * imag
        self.root, self.inverse, self.reactance = (m * within for m in (root, inverse, imag))
        self.relaxed = self._referred(whole, imag)._replace(echo=None)
        self.relaxed_sizes = self.sizes.sum(keepdims=True)
        is_one = len(self.sizes) == 1
        self.for_blocks = self.relaxed if is_one else self._referred(self.inverse, self.reactance)
        self.at_ports = self._referred(np.eye(len(real)), 0 * imag)

    def _referred(self, inverse_root: Array, reactance: Array) -> Link:
        """In the waves that a load of this resistance, and of minus this reactance, absorbs."""
        a, b, c, _ = self.given
        identity = np.eye(len(self.z))
        drawn = 2 * np.linalg.inv(
            identity + inverse_root @ (self.z - 1j * reactance) @ inverse_root
        )
        b, c = b @ inverse_root / np.sqrt(2), inverse_root @ c / np.sqrt(2)
        return Link(a - b @ drawn @ c, b @ drawn, drawn @ c, identity - drawn)

    def from_ports(self, scatter: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """The product of rows with the blocks, from that with the Theta at z0 of the same load."""
        if not self.is_coupled:
            return scatter
        identity = np.eye(len(self.z))
        theta = scatter(identity + 0j).T
        sums = self.inverse @ (identity + theta + 1j * self.reactance @ (identity - theta))
        differences = self.root @ (identity - theta)
        transposed = np.linalg.solve((sums + differences).T, (sums - differences).T)
        return lambda x: x @ transposed

    def to_ports(self, group: slice, x: Array, y: Array) -> tuple[Array, Array]:
        """A group's incoming and outgoing waves at z0, from those of the blocks."""
        if not self.is_coupled:
            return x, y
        currents = self.inverse[group, group] @ (x - y)
        voltages = self.root[group, group] @ (x + y) - 1j * self.reactance[group, group] @ currents
        return (voltages + currents) / 2, (voltages - currents) / 2

    def open_circuit(self) -> Link:
        """The link for which minus the load's admittance takes the place of Theta."""
        if self.is_coupled:
            return self.given._replace(echo=self.z)
        return with_open_load(self.given)


def with_open_load(link: Link) -> Link:
    """From waves at z0 to the link ``a - b inv(z_L + echo) c``."""
    identity = np.eye(link.c.shape[1])
    a, b, c, echo = link.loaded(identity)
    return Link(a, np.sqrt(2) * b, np.sqrt(2) * c, identity + (0 if echo is None else 2 * echo))


def relaxed(link: Link, labels: Array) -> Link:
    """A link without an echo that gives every channel of this one, for some contraction Theta.

    T bounds the norms of the blocks of inv(I - Theta echo) Theta, and Schur's test scales it.
    """
    a, b, c, echoes = link
    assert echoes is not None
    stages = stages_of(echoes, labels)
    members = np.eye(stages.max() + 1)[stages]
    t = np.linalg.inv(np.eye(members.shape[1]) - norms_of(echoes, stages)).clip(0)
    heard, sent = (np.sqrt(abs2(h).sum(axis=k) @ members)[..., None] for h, k in ((b, 1), (c, 2)))
    of_b, of_c = (
        np.sqrt(np.divide(m @ other, own, out=np.zeros_like(own), where=own > 0))[:, stages]
        for m, other, own in ((t, sent, heard), (t.swapaxes(1, 2), heard, sent))
    )
    return Link(a, b * of_b.swapaxes(1, 2), c * of_c)
