"""Central differences of a caller's function: in place of its gradient, or as a check on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._types import Array

Reply: TypeAlias = Callable[..., tuple[Any, ...]]  # The values, and perhaps the gradients.
_DIRECTIONS = 4  # Of a check, for each argument.
_STEPS = (1e-5, 1e-3)  # The first suits a function that bends, and the second a noisy one.
_AGREEMENT = 5e-3
BFLOAT16 = 2.0**-7  # The coarsest rounding that a value may have.


def gradients_by_differences(
    reply: Reply, point: Sequence[Array], rounding: float, count: int
) -> list[Array]:
    """Of so many values, whose relative error is ``rounding``. Beside -inf it is one-sided."""
    gradients = []
    for part, x in enumerate(point):
        steps = np.repeat(_scales(x).ravel(), 2) * rounding ** (1 / 3)
        ends, move = np.empty((2, count, len(steps))), np.zeros_like(x)
        for index, step in enumerate(steps.tolist()):
            move.reshape(-1).view(float)[index] = step
            ends[0, :, index], ends[1, :, index] = _values_beside(reply, point, part, move)
            move.fill(0)
        is_finite = np.isfinite(ends)
        if not is_finite.all():
            centre = np.reshape(reply(*(one.copy() for one in point))[0], (-1, 1))
            ends = np.where(is_finite, ends, centre)
        with np.errstate(all="ignore"):
            slopes = (ends[0] - ends[1]) / (steps * is_finite.sum(axis=0))
        slopes[~np.isfinite(slopes)] = 0
        gradients.append(slopes.view(complex).reshape(count, *x.shape))
    return gradients


def check_gradients(name: str, reply: Reply, near: Sequence[Array], rounding: float) -> bool:
    """True if they are right, an error if one is wrong, and False if differences cannot tell.

    The check is made a little beside the point, which may be real or lie on a kink.
    """
    rng = np.random.default_rng(0)

    def generic(x: Array, *count: int) -> Array:
        return rng.standard_normal((*count, *x.shape, 2)) @ [1, 1j] * _scales(x)

    def are_right(part: int, gradients: Array) -> bool:
        directions = generic(point[part], _DIRECTIONS)
        promised = np.array([_slopes(gradient, directions) for gradient in gradients]).T
        is_right, may_be_right = np.zeros((2, len(values)), bool)
        ends = np.empty((2, _DIRECTIONS, len(values)))
        for step in _STEPS:
            for k, direction in enumerate(directions):
                ends[0, k], ends[1, k] = _values_beside(reply, point, part, step * direction)
            if not np.isfinite(ends).all():
                return False
            found = (ends[0] - ends[1]) / (2 * step)
            doubt = 2 * (_most((ends - values).sum(axis=0)) + 2 * rounding * abs(values)) / step
            size = np.maximum(_most(found), _most(promised))
            agrees = _most(found - promised) <= _AGREEMENT * size + doubt
            may_be_right |= agrees
            is_right |= agrees & (doubt < 0.1 * size)
            if is_right.all():
                return True
        if may_be_right.all():
            return False
        x, row = "hw"[part], int(may_be_right.argmin())
        how = _how_wrong(gradients[row], directions, found[:, row])
        raise ValueError(
            f"the gradient in {x} that {name} returns{f' for value {row}' * (len(values) > 1)} "
            f"disagrees with its differences: {how}. It must be dF/dRe + 1j * dF/dIm, as "
            f"2 * {x} is for sum(abs({x})**2). Return the value alone to use differences"
        )

    point = [x + 0.05 * generic(x) for x in near]
    if len(point) > 1 and near[1].any():  # The precoder keeps its power.
        point[1] *= np.linalg.norm(near[1]) / np.linalg.norm(point[1])
    value, *given = reply(*(x.copy() for x in point))
    values = np.ravel(value)
    by_part = [g.reshape(-1, *x.shape).copy() for g, x in zip(given, point, strict=False)]
    if not by_part or not all(np.isfinite(gradients).all() for gradients in by_part):
        return False
    # A value of few digits was computed in few, whatever type it came in, unless it is a constant.
    last_digit = min(BFLOAT16, *(2 / math.frexp(v)[0].as_integer_ratio()[1] for v in values))
    if last_digit > 1e-6 and any(
        np.any(end != value) for end in _values_beside(reply, point, 0, generic(point[0]))
    ):
        rounding = max(rounding, last_digit)
    verdicts = [are_right(part, gradients) for part, gradients in enumerate(by_part)]
    return all(verdicts)


def _values_beside(reply: Reply, point: Sequence[Array], part: int, move: Array) -> list[Any]:
    """With one of the arrays moved forwards, and then backwards."""
    return [
        reply(*(moved if k == part else x.copy() for k, x in enumerate(point)))[0]
        for moved in (point[part] + move, point[part] - move)
    ]


def _how_wrong(gradient: Array, directions: Array, found: Array) -> str:
    forms = {"": gradient, "conjugated": gradient.conj()}
    if gradient.shape[-1] == gradient.shape[-2]:
        turned = gradient.swapaxes(-1, -2)
        forms |= {"transposed": turned, "transposed and conjugated": turned.conj()}
    top = int(np.abs(found).argmax())
    for form, repaired in forms.items():
        promised = _slopes(repaired, directions)
        if not (found[top] and promised[top]):
            continue
        ratio = float(promised[top]) / float(found[top])
        if _most(promised - ratio * found) < 0.02 * _most(promised):
            known = {1.0: "", 0.5: "halved", 2.0: "doubled"}
            words = [word for factor, word in known.items() if abs(abs(ratio) / factor - 1) < 0.02]
            scale = words[0] if words else f"multiplied by {abs(ratio):.3g}"
            if faults := [fault for fault in (form, scale, "negated" * (ratio < 0)) if fault]:
                return f"it looks {' and '.join(faults)}"
    promise = _slopes(gradient, directions)[top]
    return f"it gives a slope of {promise:.4g} along a direction where they give {found[top]:.4g}"


def _slopes(gradient: Array, directions: Array) -> Array:
    return (gradient.conj() * directions).real.reshape(len(directions), -1).sum(axis=1)


def _most(values: Array) -> Any:
    """Over the directions."""
    return np.abs(values).max(axis=0)


def _scales(x: Array) -> Array:
    """The size that each entry has by its row and its column, since those of a channel differ."""
    sizes = np.abs(x)
    whole = sizes.mean()
    if not whole > 1e-300:
        return np.ones(x.shape)
    rows, columns = sizes.mean(axis=-1, keepdims=True), sizes.mean(axis=-2, keepdims=True)
    return np.maximum(rows / whole * columns, 1e-3 * whole)
