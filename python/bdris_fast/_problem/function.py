"""A caller's objective or constraint as the backends call it, with checked replies in one form."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs.arrays import DOUBLE, as_array
from .._types import Array, Shape
from .differences import BFLOAT16, check_gradients, gradients_by_differences

_MOST_CHECKS = 8  # Where a function is flat or rough, a check may show nothing.
_REFUSED = (-math.inf,)


class Recounted(Exception):
    """A function has shown that it returns several values, so the solve must begin again."""


class Function:
    """For one call of a solver. The native backend reads ``count`` and the methods by name.

    A point is ``(h,)`` or ``(h, w)``, in arrays that the function may change or keep. A reply is
    the values, and then their packed gradients in each array, if there are any. One value is a
    float, and so is the -inf that refuses a point.
    """

    def __init__(self, name: str, function: Callable[..., Any], shapes: list[Shape]) -> None:
        """``shapes`` are those of the point."""
        if not callable(function):
            raise TypeError(f"{name} must be a function of the channel, got {function!r}")
        self.name, self._function, self._shapes = name, function, shapes
        self.count, self._is_counted = 1, False  # Of its values.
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
        is_settled = len(reply) == 1 or check_gradients(
            self.name, self._reply, point, self._rounding
        )
        self._checks_left, self._fault = 0 if is_settled else self._checks_left - 1, ""
        return reply

    def differences(self, *point: Array) -> tuple[Any, ...]:
        """A reply with gradients, and with 0 for the values."""
        return 0.0, *gradients_by_differences(self._reply, point, self._rounding, self.count)

    def check_was_of_use(self) -> None:
        if self._fault:
            raise ValueError(
                f"the {self._fault} of {self.name} was NaN or infinite for every surface that was "
                "tried; keep it finite, and give any limits as constraints"
            )

    def _reply(self, *point: Array) -> tuple[Any, ...]:
        reply = self._function(*point)
        has_more = isinstance(reply, (tuple, list)) and len(reply) > 0
        if has_more and isinstance(reply, list):  # Of numbers, it is a vector.
            has_more = any(np.ndim(item) for item in reply)
        value = reply[0] if has_more else reply
        if not (isinstance(value, float) and self.count == 1 and math.isfinite(value)):
            value = self._read_values(value)
            if value is None:
                return _REFUSED
        self._is_counted = True
        if has_more and len(reply) > 1:
            return value, *self._read_gradients(reply[1:])
        return (value,)

    def _read_values(self, given: Any) -> float | Array | None:
        """None if they refuse the point."""
        array = as_array(f"the value of {self.name}", given)
        if array.dtype.kind in "cb":
            advice = "; take its .real or its abs()" * (array.dtype.kind == "c")
            if self.name != "objective" and not advice:
                advice = "; write a >= b as a - b"
            raise TypeError(f"{self.name} must return a real value, got {array.dtype}{advice}")
        if array.size != 1 and (array.ndim > 1 or (self.name == "objective" and not array.size)):
            raise ValueError(
                f"{self.name} must return a vector or one number for a link, got the shape "
                f"{array.shape}"
            )
        if str(getattr(given, "dtype", "")).endswith("bfloat16"):  # It was read as float32.
            self._rounding = BFLOAT16
        elif array.dtype.kind == "f":
            self._rounding = max(self._rounding, float(np.finfo(array.dtype).eps))
        values = array.astype(float).ravel()
        if not np.isfinite(values).all():
            if (values == math.inf).any():
                raise ValueError(f"{self.name} returned +inf; only -inf and NaN refuse a point")
            return None
        if values.size != self.count:
            if self._is_counted:
                raise ValueError(
                    f"{self.name} must always return as many values, but returned {self.count} "
                    f"and then {values.size}"
                )
            self.count, self._is_counted = values.size, True
            raise Recounted
        return values if values.size > 1 else float(values[0])

    def _read_gradients(self, given: Any) -> list[Array]:
        has_precoder = len(self._shapes) > 1
        if has_precoder and len(given) == 1 and type(given[0]) is tuple:
            given = given[0]
        if len(given) != len(self._shapes):
            wanted = "gradient in h, gradient in w" if has_precoder else "gradient in h"
            raise ValueError(
                f"{self.name} must return the value, or (value, {wanted}); got {1 + len(given)} "
                "items. Several values go in one array or list"
            )
        gradients = []
        for name, shape, gradient in zip("hw", self._shapes, given, strict=False):
            if type(gradient) is not np.ndarray or gradient.dtype != DOUBLE:
                gradient = as_array(f"the gradient in {name}", gradient).astype(DOUBLE)
            if (self.count > 1 or gradient.shape != shape) and (
                gradient.shape != (self.count, *shape)
            ):
                each = f", after an axis for the {self.count} values" * (self.count > 1)
                raise ValueError(
                    f"the gradient in {name} must have the shape of {name}, {shape}{each}; "
                    f"{self.name} returned {gradient.shape}"
                    + ". Several values go in one array or list"
                    * (gradient.ndim == 0)
                )
            gradients.append(gradient if gradient.flags.carray else gradient.copy())
        return gradients
