"""Central differences of a caller's function: in place of its gradient, or as a check on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._types import Array

Reply: TypeAlias = Callable[..., tuple[Any, ...]]  # The value, and perhaps the gradients.
_DIRECTIONS = 4  # Of a check, for each argument.
_STEPS = (1e-5, 1e-3)  # The first suits a function that bends, and the second a noisy one.
_AGREEMENT = 5e-3
BFLOAT16 = 2.0**-7  # The coarsest rounding that a value may have.


def gradients_by_differences(reply: Reply, point: Sequence[Array], rounding: float) -> list[Array]:
    """``rounding`` is the relative error of a value. Beside -inf the difference is one-sided."""
    gradients = []
    for part, x in enumerate(point):
        steps = np.repeat(_scales(x).ravel(), 2) * rounding ** (1 / 3)
        slopes, move = np.zeros(len(steps)), np.zeros_like(x)
        for index, step in enumerate(steps.tolist()):
            move.reshape(-1).view(float)[index] = step
            ahead, behind = _values_beside(reply, point, part, move)
            move.fill(0)
            rise = (ahead - behind) / 2
            if math.isinf(rise):
                centre = float(reply(*(one.copy() for one in point))[0])
                rise = ahead - centre if rise > 0 else centre - behind
            slopes[index] = rise / step if math.isfinite(rise) else 0
        gradients.append(slopes.view(complex).reshape(x.shape))
    return gradients


def check_gradients(reply: Reply, near: Sequence[Array], rounding: float) -> bool:
    """True if they are right, an error if one is wrong, and False if differences cannot tell.

    The check is made a little beside the point, which may be real or lie on a kink.
    """
    rng = np.random.default_rng(0)

    def generic(x: Array, *count: int) -> Array:
        return rng.standard_normal((*count, *x.shape, 2)) @ [1, 1j] * _scales(x)

    def is_right(part: int, gradient: Array) -> bool:
        directions = generic(point[part], _DIRECTIONS)
        promised, may_be_right = _slopes(gradient, directions), False
        for step in _STEPS:
            ends = np.array([_values_beside(reply, point, part, step * d) for d in directions])
            if not np.isfinite(ends).all():
                return False
            found = (ends[:, 0] - ends[:, 1]) / (2 * step)
            doubt = 2 * (_most((ends - value).sum(axis=1)) + 2 * rounding * abs(value)) / step
            size = max(_most(found), _most(promised))
            if _most(found - promised) <= _AGREEMENT * size + doubt:
                if doubt < 0.1 * size:
                    return True
                may_be_right = True
        if may_be_right:
            return False
        name = "hw"[part]
        raise ValueError(
            f"the gradient in {name} that objective returns disagrees with its differences: "
            f"{_how_wrong(gradient, directions, found)}. It must be dF/dRe + 1j * dF/dIm, as "
            f"2 * {name} is for sum(abs({name})**2). Return the value alone to use differences"
        )

    point = [x + 0.05 * generic(x) for x in near]
    if len(point) > 1 and near[1].any():  # The precoder keeps its power.
        point[1] *= np.linalg.norm(near[1]) / np.linalg.norm(point[1])
    value, *given = reply(*(x.copy() for x in point))
    gradients = [gradient.copy() for gradient in given]
    if not gradients or not all(np.isfinite(gradient).all() for gradient in gradients):
        return False
    # A value of few digits was computed in few, whatever type it came in, unless it is a constant.
    last_digit = min(2 / math.frexp(value)[0].as_integer_ratio()[1], BFLOAT16)
    if last_digit > 1e-6 and _values_beside(reply, point, 0, generic(point[0])) != [value, value]:
        rounding = max(rounding, last_digit)
    verdicts = [is_right(part, gradient) for part, gradient in enumerate(gradients)]
    return all(verdicts)


def _values_beside(reply: Reply, point: Sequence[Array], part: int, move: Array) -> list[float]:
    """With one of the arrays moved forwards, and then backwards."""
    return [
        float(reply(*(moved if k == part else x.copy() for k, x in enumerate(point)))[0])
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


def _most(values: Array) -> float:
    return float(np.abs(values).max())


def _scales(x: Array) -> Array:
    """The size that each entry has by its row and its column, since those of a channel differ."""
    sizes = np.abs(x)
    whole = sizes.mean()
    if not whole > 1e-300:
        return np.ones(x.shape)
    rows, columns = sizes.mean(axis=-1, keepdims=True), sizes.mean(axis=-2, keepdims=True)
    return np.maximum(rows / whole * columns, 1e-3 * whole)
