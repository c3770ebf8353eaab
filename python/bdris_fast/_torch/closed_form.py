"""The paper's SISO solve for ideal groups, step for step as the native one, in tensor operations.

It has no branch on a value and reads none, so it runs on any device. It is written for the compiler
to fuse: the arithmetic is real, and the last axis of each tensor holds a group's elements, or is of
length 1 for a number that the group shares.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

# The planes of the rotations, for each number of modes.
_PLANES = {1: (), 2: ((0, 1),), 3: ((0, 1), (1, 2), (0, 2)), 4: ((0, 1), (2, 3), (0, 2), (1, 3))}


class Polar(NamedTuple):
    """A complex vector as its direction, which is zero for a zero vector, and its norm."""

    real: Tensor
    imag: Tensor
    norm: Tensor  # The only member with a gradient. At zero that is 0, as for ``abs``.


def polar(parts: Tensor) -> Polar:
    """For real and imaginary parts ``(..., size, 2)``, of any magnitude."""
    real, imag = parts.unbind(-1)
    scale = torch.maximum(real.abs(), imag.abs()).amax(-1, keepdim=True).detach()
    is_zero = scale == 0
    real, imag = (part / scale.masked_fill(is_zero, 1) for part in (real, imag))
    length = _total(real * real + imag * imag).masked_fill(is_zero, 1).sqrt()
    return Polar((real / length).detach(), (imag / length).detach(), scale * length)


def records(r: Polar, x: Polar, phase: tuple[Tensor, Tensor]) -> Tensor:
    """The stored form ``(..., groups, record)`` of blocks that give ``r Theta x`` this phase."""
    columns = torch.broadcast_tensors(r.real, r.imag, x.real, x.imag)
    size = columns[0].shape[-1]
    place = torch.arange(size, device=r.real.device)
    basis = [(place == k).to(r.real.dtype) for k in range(min(size, 4))]
    if size > 4:
        modes = _triangularised(list(columns), basis, place)
    else:
        modes = [[*(c[..., k : k + 1] for c in columns), basis[k]] for k in range(size)]
    for i, j in _PLANES[len(modes)]:
        modes[i], modes[j] = _balanced(modes[i], modes[j], equalise=(i, j) != (1, 2))
    fields = [part for mode in modes for part in _eigenvalue(mode, phase)]
    if size > 1:
        fields += [mode[4].expand(*fields[0].shape[:-1], size) for mode in modes]
    return torch.cat(fields, -1)


def _triangularised(
    columns: list[Tensor], basis: list[Tensor], place: Tensor
) -> list[list[Tensor]]:
    """Householder's QR. For each column of Q, the four coordinates along it, and then itself."""
    modes, reflections = [], []
    for k in range(4):
        y = torch.where(place >= k, columns[k], 0)
        square, pivot = _total(y * y), _total(y * basis[k])
        length = square.sqrt().copysign(pivot)
        y = torch.where(place == k, y + length, y)
        tau = torch.where(square > _negligible(y), 1 / (length * (pivot + length)), 0)
        reflections.append((y, tau))
        columns[k + 1 :] = [_reflected(c, y, tau) for c in columns[k + 1 :]]
        q = basis[k] - tau * (pivot + length) * y
        for earlier in reversed(reflections[:k]):
            q = _reflected(q, *earlier)
        later = [_total(c * basis[k]) for c in columns[k + 1 :]]
        modes.append([*[torch.zeros_like(length)] * k, -length, *later, q])
    return modes


def _reflected(vector: Tensor, y: Tensor, tau: Tensor) -> Tensor:
    return vector - tau * _total(y * vector) * y


def _balanced(
    p: Sequence[Tensor], q: Sequence[Tensor], equalise: bool
) -> tuple[list[Tensor], list[Tensor]]:
    """Two modes, rotated until their entries on A's diagonal are equal, or else the first is 0.

    The angle solves ``a cos^2 + 2 b cos sin + c sin^2 = 0`` in the form that does not cancel. The
    floor under the root makes it zero for a zero matrix.
    """
    a, b, c = _imbalance(p, p), _imbalance(p, q), _imbalance(q, q)
    if equalise:
        a, c = (a - c) / 2, (c - a) / 2
    outer = b + (b * b - a * c).clamp(min=_negligible(b)).sqrt().copysign(b)
    inverse = 1 / (outer * outer + a * a).sqrt()
    cos, sin = outer * inverse, -a * inverse
    pairs = list(zip(p, q, strict=True))
    return [cos * u + sin * v for u, v in pairs], [cos * v - sin * u for u, v in pairs]


def _imbalance(p: Sequence[Tensor], q: Sequence[Tensor]) -> Tensor:
    """An entry of the paper's ``A = Re(r^H r) - Re(x x^H)``."""
    return (p[0] * q[0] + p[1] * q[1]) - (p[2] * q[2] + p[3] * q[3])


def _eigenvalue(mode: Sequence[Tensor], phase: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
    """The d that turns the mode's path to ``phase``. A mode without a path gets j."""
    real, imag = mode[0] * mode[2] - mode[1] * mode[3], mode[0] * mode[3] + mode[1] * mode[2]
    square = real * real + imag * imag
    is_idle, inverse = square <= _negligible(square), 1 / square.sqrt()
    return (
        torch.where(is_idle, 0, (phase[0] * real + phase[1] * imag) * inverse),
        torch.where(is_idle, 1, (phase[1] * real - phase[0] * imag) * inverse),
    )


def _total(terms: Tensor) -> Tensor:
    return terms.sum(-1, keepdim=True)


def _negligible(like: Tensor) -> float:
    """A square that changes no sum of unit size."""
    return torch.finfo(like.dtype).eps ** 2 / 256
