"""A caller's objective as the backends call it: its replies are checked and in one form."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.arrays import DOUBLE, as_array
from .._types import Array, Shape
from .differences import BFLOAT16, check_gradients, gradients_by_differences

_MOST_CHECKS = 8  # Where a function is flat or rough, a check may show nothing.


class Function:
    """For one call of a solver. The native backend reads ``streams`` and the methods by name.

    A point is ``(h,)`` or ``(h, w)``, in arrays that the objective may change or keep. A reply is
    the value, and then a packed gradient for each array, if there are any.
    """

    def __init__(self, objective: Callable[..., Any], shape: Shape, streams: int) -> None:
        """``shape`` is that of h. Without a w, ``streams`` is 0."""
        self.streams, self._objective = streams, objective
        self._shapes = [shape, (*shape[:-2], shape[-1], streams)][: 2 if streams else 1]
        self._rounding = 2.0**-52  # Of the values.
        self._checks_left = _MOST_CHECKS
        self._fault = ""  # Why no reply has been of use.

    def value(self, *point: Array) -> tuple[Any, ...]:
        if not self._checks_left:
            return self._reply(*point)
        reply = self._reply(*(part.copy() for part in point))
        if not all(np.isfinite(part).all() for part in reply):
            if self._checks_left == _MOST_CHECKS:
                self._fault = "gradient" if len(reply) > 1 else self._fault or "value"
            return reply
        reply = reply[0], *(gradient.copy() for gradient in reply[1:])  # It may reuse its arrays.
        is_settled = len(reply) == 1 or check_gradients(self._reply, point, self._rounding)
        self._checks_left, self._fault = 0 if is_settled else self._checks_left - 1, ""
        return reply

    def differences(self, *point: Array) -> tuple[Any, ...]:
        """A reply with gradients, and with 0 for the value."""
        return 0.0, *gradients_by_differences(self._reply, point, self._rounding)

    def check_was_of_use(self) -> None:
        if self._fault:
            raise ValueError(
                f"the {self._fault} of objective was NaN or infinite for every surface that was "
                "tried; write a constraint as a finite penalty, which shows the way to meet it"
            )

    def _reply(self, *point: Array) -> tuple[Any, ...]:
        reply = self._objective(*point)
        has_more = isinstance(reply, (tuple, list)) and len(reply) > 0
        value = reply[0] if has_more else reply
        if not isinstance(value, float):
            value = self._read_value(value)
        if not math.isfinite(value):
            if value > 0:
                raise ValueError("objective returned +inf, so it has no maximum to look for")
            return (-math.inf,)
        if has_more and len(reply) > 1:
            return value, *self._read_gradients(reply[1:])
        return (value,)

    def _read_value(self, value: Any) -> float:
        array = as_array("the value of objective", value)
        if array.dtype.kind in "cb":
            advice = "; take its .real or its abs()" * (array.dtype.kind == "c")
            raise TypeError(f"objective must return a real value, got {array.dtype}{advice}")
        if array.size != 1:
            raise ValueError(
                f"objective must return one number for a link, got the shape {array.shape}"
            )
        if str(getattr(value, "dtype", "")).endswith("bfloat16"):  # It was read as float32.
            self._rounding = BFLOAT16
        elif array.dtype.kind == "f":
            self._rounding = max(self._rounding, float(np.finfo(array.dtype).eps))
        return float(array.item())

    def _read_gradients(self, given: Any) -> list[Array]:
        if self.streams and len(given) == 1 and type(given[0]) is tuple:
            given = given[0]
        if len(given) != len(self._shapes):
            wanted = "gradient in h, gradient in w" if self.streams else "gradient in h"
            raise ValueError(
                f"objective must return the value, or (value, {wanted}); got {1 + len(given)} items"
            )
        gradients = []
        for name, shape, gradient in zip("hw", self._shapes, given, strict=False):
            if type(gradient) is not np.ndarray or gradient.dtype != DOUBLE:
                gradient = as_array(f"the gradient in {name}", gradient).astype(DOUBLE)
            if gradient.shape != shape:
                raise ValueError(
                    f"the gradient in {name} must have the shape of {name}, {shape}; objective "
                    f"returned {gradient.shape}"
                )
            gradients.append(gradient if gradient.flags.carray else gradient.copy())
        return gradients
