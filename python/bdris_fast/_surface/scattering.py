"""The scattering matrix, stored in O(N) numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._backends.choice import select
from .._backends.machine import memory_bytes, threads_for, too_large
from .._inputs.arrays import DOUBLE, SINGLE, as_array, as_rows, check_finite, check_out, precision
from .._inputs.options import positive
from .._inputs.shapes import broadcast_batches
from .._types import Array, Shape
from .circuit import mode_reactances, mode_susceptances, to_ohms
from .grouping import Grouping

_PICKLE_FORMAT = 1
_USE_LESS = "use .blocks() for small groups, or .apply() and @, which need no dense matrix"


class Scattering:
    """A batch of symmetric unitary matrices ``(..., N, N)``, as the solvers return them.

    It stores O(N) numbers per surface. ``apply`` and ``@`` work on that form; ``dense``,
    ``blocks`` and ``np.asarray`` write the matrix out. Indexing is over the batch axes.
    """

    __module__ = "bdris_fast"
    __slots__ = ("_backend", "_grouping", "_modes")
    _modes: Array
    _grouping: Grouping
    _backend: str

    def __init__(self) -> None:
        raise TypeError("a Scattering comes from solve_siso, solve_mimo or solve_multiuser")

    @property
    def shape(self) -> Shape:
        """``(..., N, N)``."""
        n = self._grouping.n
        return (*self._modes.shape[:-1], n, n)

    @property
    def ndim(self) -> int:
        """The length of ``shape``."""
        return self._modes.ndim + 1

    @property
    def dtype(self) -> np.dtype[Any]:
        """complex128 or complex64."""
        return DOUBLE if self._modes.itemsize == 8 else SINGLE

    @property
    def groups(self) -> Array:
        """The group ``(N,)`` of each element, from 0: its block in ``blocks()``."""
        return self._grouping.labels()

    def dense(self, out: Array | None = None, *, threads: int | None = None) -> Array:
        """The matrix ``(..., N, N)``. ``out`` must be C-contiguous, of this shape and dtype."""
        return self._expand(self.shape, out, False, threads)

    def blocks(self, out: Array | None = None, *, threads: int | None = None) -> Array:
        """The blocks ``(..., G, Ng, Ng)``, by ascending label, elements in ascending order."""
        return self._expand(self._block_shape(), out, True, threads)

    def apply(self, x: ArrayLike, *, threads: int | None = None) -> Array:
        """Theta times the vectors ``x (..., N)``, in O(N) each. Batch axes broadcast."""
        vectors = self._operand("x", x, -1)
        return self._multiply("x", vectors, self._modes, vectors, threads)

    def reactance(
        self, z0: float = 50.0, blocks: bool = False, *, threads: int | None = None
    ) -> Array:
        """The real symmetric X in ohms, with ``Theta = inv(jX + z0) @ (jX - z0)``.

        float64, in the shape of ``dense()`` or of ``blocks()``. A mode that asks for an open
        circuit gets ``2e6 * z0`` in magnitude, so the result is always finite.
        """
        z0 = positive("z0", z0)
        return to_ohms(self._function_of_modes(mode_reactances, blocks, threads), z0, 1)

    def susceptance(
        self, z0: float = 50.0, blocks: bool = False, *, threads: int | None = None
    ) -> Array:
        """The real symmetric ``B = -inv(X)`` in siemens, in the shapes of ``reactance``.

        A mode that asks for a short circuit gets ``2e6 / z0`` in magnitude.
        """
        z0 = positive("z0", z0)
        return to_ohms(self._function_of_modes(mode_susceptances, blocks, threads), z0, -1)

    def __matmul__(self, other: ArrayLike) -> Array:
        name = "the right operand of @"
        m = self._operand(name, other, -2)
        if m.ndim == 1:
            return self._multiply(name, m, self._modes, m, None)
        broadcast_batches(theta=self._modes.shape[:-1], operand=m.shape[:-2])
        columns = self._multiply(name, m, self._modes[..., None, :], m.swapaxes(-1, -2), None)
        return np.ascontiguousarray(columns.swapaxes(-1, -2))

    def __rmatmul__(self, other: ArrayLike) -> Array:
        name = "the left operand of @"
        m = self._operand(name, other, -1)
        broadcast_batches(theta=self._modes.shape[:-1], operand=m.shape[:-2])
        modes = self._modes if m.ndim == 1 else self._modes[..., None, :]
        return self._multiply(name, m, modes, m, None)  # Theta is symmetric.

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Scattering stores no dense matrix, so it cannot avoid a copy")
        dense = self.dense()
        return dense if dtype is None else dense.astype(dtype, copy=False)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.matmul and method == "__call__" and not options:
            left, right = inputs
            return self.__matmul__(right) if left is self else self.__rmatmul__(left)
        if method == "at" or any(isinstance(out, Scattering) for out in options.get("out", ())):
            return NotImplemented
        dense = [x.dense() if isinstance(x, Scattering) else x for x in inputs]
        return getattr(ufunc, method)(*dense, **options)

    def __getitem__(self, index: Any) -> Scattering:
        key = index if isinstance(index, tuple) else (index,)
        try:
            modes = np.ascontiguousarray(self._modes[(*key, slice(None))])
        except IndexError as error:
            reason = "too many indices" if "too many" in str(error) else error
            raise IndexError(
                f"{reason}: the index is over the batch axes {self._modes.shape[:-1]}; for "
                "entries of the matrix, index .dense()"
            ) from None
        modes.flags.writeable = False
        return from_modes(modes, self._grouping, self._backend)

    def __len__(self) -> int:
        if self._modes.ndim == 1:
            raise TypeError("a single surface has no batch axis; use .dense() for its rows")
        return len(self._modes)

    def __iter__(self) -> Iterator[Scattering]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"Scattering(shape={self.shape}, {self._grouping.describe()}, {self.dtype})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            "modes": self._modes,
            "runs": self._grouping.runs,
            "order": self._grouping.order,
            "backend": "numpy" if self._backend == "numpy" else "auto",
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] != _PICKLE_FORMAT:
            raise ValueError(
                f"this Scattering was pickled in format {state['format']} by a later "
                "bdris-fast; upgrade to read it"
            )
        modes = state["modes"]
        self._modes = np.require(modes, modes.dtype.newbyteorder("="), ["C", "A"])
        self._modes.flags.writeable = False
        self._grouping = Grouping(state["runs"], state["order"])
        self._backend = state["backend"]

    def _block_shape(self) -> Shape:
        (size, count), *others = self._grouping.runs.tolist()
        if others:
            raise ValueError(
                f"blocks need groups of one size, but these differ: {self._grouping.describe()} "
                "elements. Use the dense form, or .apply()"
            )
        return (*self._modes.shape[:-1], count, size, size)

    def _allocate(self, shape: Shape, dtype: np.dtype[Any], advice: str) -> Array:
        entries = math.prod(shape)
        if entries < 2**16:
            return np.empty(shape, dtype)
        # Linux would grant more than there is, and kill the process as it fills the array.
        if entries * dtype.itemsize <= memory_bytes():
            with suppress(MemoryError):
                return select(self._backend).empty(entries, dtype).reshape(shape)
        raise too_large(f"an array of shape {shape}", entries * dtype.itemsize, advice)

    def _expand(self, shape: Shape, out: Array | None, as_blocks: bool, threads: Any) -> Array:
        if out is None:
            out = self._allocate(shape, self.dtype, _USE_LESS)
        else:
            check_out(out, shape, self.dtype)
        threads = threads_for(threads, out.size)
        select(self._backend).expand(self._grouping, self._modes, out, as_blocks, threads)
        return out

    def _function_of_modes(self, function: Any, as_blocks: bool, threads: Any) -> Array:
        """``I + V diag(function(d) - 1) V^T``: the imaginary part of Theta with j f(d) for d."""
        shape = self._block_shape() if as_blocks else self.shape
        if (size := 24 * math.prod(shape)) > memory_bytes():
            raise too_large(f"computing an array of shape {shape}", size, _USE_LESS)
        modes = self._modes.astype(np.float64)
        for run in self._grouping:
            d = run.records(modes)[..., : 2 * run.modes]
            d[..., 1::2] = function(np.arctan2(d[..., 1::2], d[..., ::2]))
            d[..., ::2] = 0
        changed = from_modes(modes, self._grouping, self._backend)
        return changed._expand(shape, None, bool(as_blocks), threads).imag

    def _operand(self, name: str, value: Any, axis: int) -> Array:
        array, n = as_array(name, value), self._grouping.n
        if array.ndim == 0 or array.shape[max(axis, -array.ndim)] != n:
            core = f"{n}" if axis == -1 else f"{n}, columns"
            hint = "; its transpose would fit" if n in array.shape[-2:] else ""
            raise ValueError(f"{name} must have shape (..., {core}), got {array.shape}{hint}")
        return array

    def _multiply(self, name: str, given: Array, modes: Array, x: Array, threads: Any) -> Array:
        dtype = precision(modes, x)
        batch = broadcast_batches(theta=modes.shape[:-1], x=x.shape[:-1])
        out = self._allocate((*batch, self._grouping.n), dtype, "split the batch")
        finite = select(self._backend).apply(
            self._grouping,
            batch,
            as_rows(modes, 1, batch, np.dtype(dtype.char.lower())),
            as_rows(x, 1, batch, dtype),
            out,
            threads_for(threads, 3 * out.size),
        )
        if not finite:
            check_finite(name, given)
        return out


def from_modes(modes: Array, grouping: Grouping, backend: str) -> Scattering:
    theta = object.__new__(Scattering)
    theta._modes, theta._grouping, theta._backend = modes, grouping, backend
    return theta
