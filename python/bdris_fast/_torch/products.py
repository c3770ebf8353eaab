"""Theta x for each stored form, in plain tensor operations, which every transform can follow."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor

from .._problem.grouping import Grouping
from .._theta.modes import Modes
from .._theta.non_reciprocal import NonReciprocal
from .._theta.scattering import Scattering
from .._theta.states import States
from .._theta.tuned import Tuned
from .._theta.wired import Wired
from .circuits import voltages

Runs = tuple[tuple[int, int, int], ...]  # Of each: the size, the groups, and their modes.
Order = tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class Layout:
    """What a batch of surfaces shares. The compiler sees Python's integers here, and no array."""

    runs: Runs
    order: Order  # The elements by group, or None for 0, 1, 2, ...
    dtype: torch.dtype  # Theta's.
    form: type = Modes
    empty: Scattering | None = None  # A batch of no surfaces, if they were solved on the host.

    @property
    def n(self) -> int:
        return sum(size * groups for size, groups, _ in self.runs)

    def by_group(self, x: Tensor, axis: int = -1) -> list[Tensor]:
        """For each run, x with its axis of elements as two: the groups, and their elements."""
        if self.order is not None:
            x = x.index_select(axis, torch.tensor(self.order, device=x.device))
        parts = x.split([size * groups for size, groups, _ in self.runs], axis)
        shapes = [(groups, size) for size, groups, _ in self.runs]
        return [p.unflatten(axis, shape) for p, shape in zip(parts, shapes, strict=True)]

    def by_element(self, parts: list[Tensor]) -> Tensor:
        """The inverse of ``by_group``."""
        x = joined(parts)
        if self.order is None:
            return x
        return x.index_select(-1, torch.tensor(self.order, device=x.device).argsort())


def runs_and_order(grouping: Grouping) -> tuple[Runs, Order]:
    runs = tuple((run.size, run.groups, run.modes) for run in grouping)
    return runs, None if grouping.order is None else tuple(grouping.order.tolist())


def joined(parts: list[Tensor]) -> Tensor:
    """Those of each run ``(..., groups, length)``, end to end."""
    flat = [part.reshape(*part.shape[:-2], part.shape[-2] * part.shape[-1]) for part in parts]
    return torch.cat(flat, -1) if len(flat) > 1 else flat[0]


def product(layout: Layout, stored: Tensor, x: Tensor, is_transposed: bool) -> Tensor:
    """For complex ``x (..., N)``, in its precision. Batch axes broadcast."""
    if layout.form not in (Modes, NonReciprocal):
        return _restricted(layout, stored, x, is_transposed)
    parts, end = [], 0
    for part, (size, groups, m) in zip(layout.by_group(x), layout.runs, strict=True):
        numbers = 2 * m if layout.form is Modes else 2 * m * m
        length = 2 if layout.form is Modes and size == 1 else numbers + m * size
        begin, end = end, end + groups * length
        records = stored[..., begin:end].unflatten(-1, (groups, length))
        w = torch.complex(records[..., :numbers:2], records[..., 1:numbers:2]).to(x.dtype)
        if length == 2:
            parts.append(w * part)
            continue
        v = records[..., numbers:].unflatten(-1, (m, size)).to(x.dtype)
        along = _times(v, part)
        if layout.form is Modes:
            turned = (w - 1j) * along
        else:
            turned = _times(w.unflatten(-1, (m, m)), along, is_transposed) - 1j * along
        parts.append(1j * part + _times(v, turned, True))
    return layout.by_element(parts)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _restricted(layout: Layout, stored: Tensor, x: Tensor, is_transposed: bool) -> Tensor:
    assert layout.empty is not None
    form, device = layout.empty._form, x.device
    if isinstance(form, States):
        blocks = torch.tensor(form.restriction.blocks, dtype=x.dtype, device=device)[stored]
        return layout.by_element([_times(blocks, layout.by_group(x)[0], is_transposed)])
    if isinstance(form, Wired):
        wiring = form.restriction
        entries = 1j * stored[..., torch.tensor(wiring.entries()[1], device=device)]
    else:
        assert isinstance(form, Tuned)
        wiring = form.restriction.wiring
        entries = torch.tensor(form.restriction.admittances, device=device)[stored]
    return (2 * voltages(wiring.pairs(), entries, x, isinstance(form, Tuned)) - x).to(x.dtype)


def _times(matrix: Tensor, x: Tensor, is_transposed: bool = False) -> Tensor:
    """Unlike ``matmul``, it does not copy a matrix for each vector that shares it."""
    return torch.einsum("...ij,...j->...i", matrix.mT if is_transposed else matrix, x)
