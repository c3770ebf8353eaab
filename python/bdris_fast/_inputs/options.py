"""Checks on scalar options."""

from __future__ import annotations

import math
import operator
from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import any_array


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    if type(value) is int and value >= minimum:
        return value
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    try:
        number = None if isinstance(value, (bool, np.bool_)) else operator.index(value)
    except TypeError:
        number = None
    if number is None:
        raise TypeError(f"{name} must be an integer, {minimum} or more; got {value!r}")
    if number < minimum:
        raise ValueError(f"{name} must be {minimum} or more, got {number}")
    return number


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def generator(rng: Any) -> np.random.Generator:
    if isinstance(rng, np.random.Generator):
        return rng
    return np.random.default_rng(whole_number("rng (a Generator or a seed)", rng, 0))


def real_number(name: str, value: Any) -> float:
    if type(value) is not float:
        array = any_array(name, value)
        # From a MAT file a number has the shape (1, 1).
        if array.size != 1 or not (array.dtype.kind in "fiu" or type(value) is int):
            raise TypeError(f"{name} must be one real number, got {value!r}")
        value = float(array.item())
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return value


def not_negative(name: str, value: Any) -> float:
    if type(value) is float and 0 <= value < math.inf:
        return value
    number = real_number(name, value)
    if number < 0:
        raise ValueError(f"{name} must be 0 or more, got {number}")
    return number


def positive(name: str, value: Any) -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {number}")
    return number


def check_carrier(hertz: float) -> None:
    """No surface works below 100 kHz, where a number in gigahertz or megahertz would lie."""
    if hertz < 1e5:
        raise ValueError(
            f"frequency is in hertz, but {hertz:g} looks like gigahertz or megahertz, or "
            "like an offset from the carrier; write 2.4 GHz as 2.4e9"
        )
