"""Channels that are right only for some surfaces, as arrays that remember which."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._types import Array

IN_SERIES = "are those of surfaces in series"  # An origin.


class Scope(NamedTuple):
    """The Thetas that some channels are right for. Pickles hold these fields, in this order."""

    labels: Array  # (N,). Theta joins no elements whose labels differ.
    origin: str  # Why, as words to follow "these channels".
    is_symmetric: bool = False  # Theta must be.
    states: Array | None = None  # (Q, Ng, Ng), the only blocks that a group may take.


class ScopedArray(np.ndarray[Any, Any]):
    """A channel to or from the elements, which solvers use only with the groups that it suits.

    What is computed from it remembers them too, while that is complex and has an axis of the
    elements. ``np.asarray`` gives a plain array.
    """

    __module__ = "bdris_fast.channels"
    _scope: Scope | None
    _axis: int  # Of the elements, from the right. It is looked for anew if the length differs.

    def __array_finalize__(self, source: Any) -> None:
        self._scope, self._axis = getattr(source, "_scope", None), getattr(source, "_axis", -1)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: Any, **options: Any) -> Any:
        return self._derived(getattr(ufunc, method), given, options)

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        plainly = super().__array_function__  # It does not ask this class again.
        return self._derived(lambda *a, **k: plainly(function, types, a, k), given, options)

    def _derived(self, function: Callable[..., Any], given: Any, options: dict[str, Any]) -> Any:
        result = function(*_plain(given), **{name: _plain(v) for name, v in options.items()})
        scope = scope_of(given) or self._scope

        def kept(x: Any) -> Any:
            is_channel = type(x) is np.ndarray and x.dtype.kind == "c"
            fits = is_channel and scope is not None and len(scope.labels) in x.shape
            return scoped(x, scope, self._axis) if fits else x

        return type(result)(map(kept, result)) if type(result) in (list, tuple) else kept(result)

    def __getitem__(self, key: Any) -> Any:
        """The groups follow the elements, if the index selects or reorders those."""
        part, scope = np.asarray(self)[key], self._scope
        if scope is None or not isinstance(part, np.ndarray):
            return part
        n = len(scope.labels)
        axes = [
            k for k in (self._axis, *range(-1, -self.ndim - 1, -1)) if self.shape[k:][:1] == (n,)
        ]
        if not axes or not part.size:
            return scoped(part, scope, self._axis)
        elements = np.arange(n).reshape(n, *[1] * (-1 - max(axes[0], -self.ndim)))
        picked = np.broadcast_to(elements, self.shape)[key]
        for axis in range(-1, -part.ndim - 1, -1):
            line = np.moveaxis(picked, axis, -1)[(0,) * (part.ndim - 1)]
            if (line != line[0]).any():
                return scoped(part, scope._replace(labels=scope.labels[line]), axis)
        return part  # Of one element.

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self._scope and tuple(self._scope)
        return ScopedArray, ((0,),), (np.asarray(self).__reduce__()[2], fields, self._axis)

    def __setstate__(self, state: Any) -> None:
        numbers, fields, self._axis = state
        super().__setstate__(numbers)
        self._scope = fields and Scope(*fields)


def scoped(array: Array, scope: Scope | None, axis: int) -> Array:
    """A view of it, whose elements are on that axis."""
    if scope is None:
        return array
    view = array.view(ScopedArray)
    view._scope, view._axis = scope, axis
    return view


def scope_of(value: Any) -> Scope | None:
    """Of an array, or what those in a list have in common."""
    if not isinstance(value, (list, tuple)):
        return value._scope if isinstance(value, ScopedArray) else None
    found = None
    for item in value:
        if isinstance(item, (ScopedArray, list, tuple)) and (own := scope_of(item)) is not None:
            found = own if found is None or found is own else _common(found, own)
    return found


def _common(one: Scope, other: Scope) -> Scope:
    if one.labels.shape != other.labels.shape:  # A solver refuses one of them.
        return one
    pairs = one.labels * (other.labels.max() + 1) + other.labels
    states = other.states if one.states is None else one.states
    labels = np.unique(pairs, return_inverse=True)[1]
    return Scope(labels, one.origin, one.is_symmetric or other.is_symmetric, states)


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, ScopedArray) else value
