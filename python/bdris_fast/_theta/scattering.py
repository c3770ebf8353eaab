"""The scattering matrix as users see it: checks and NumPy's protocols, over a stored form."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._backends.choice import allocate
from .._inputs.arrays import DOUBLE, SINGLE, as_array, check_finite, check_out, precision
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, threads_for, too_large
from .._problem.components import Z0
from .._problem.grouping import FEW_MODES, Grouping
from .._types import Array, Shape
from .circuit import (
    ModeValues,
    in_units,
    invertible_mode_susceptances,
    mode_reactances,
    mode_susceptances,
    reference_of,
    to_ohms,
)
from .form import Form, ascending, place_rows
from .modes import Modes
from .non_reciprocal import NonReciprocal
from .states import States
from .tuned import Tuned
from .wired import Wired

_PICKLE_FORMAT = 7
_FORMS: dict[str, Any] = {
    "modes": Modes,
    "tree": Wired,
    "states": States,
    "unitary": NonReciprocal,
    "components": Tuned,
}
_CHUNK_ENTRIES = 2**16  # So many stay in the cache.
USE_LESS = "use .blocks() for small groups, or .apply() and @, which need no dense matrix"


class Scattering:
    """A batch of symmetric unitary matrices ``(..., N, N)``, as the solvers return them.

    With ``states`` the blocks are those of the table, which may be lossy or not symmetric. With
    ``component`` they have its loss. With ``reciprocal=False`` they are unitary, but need not be
    symmetric.

    For a few antennas on one carrier it stores O(N) numbers per surface. Many subcarriers, or a
    component between every pair, take up to O(N^2). ``apply`` and ``@`` work on that form;
    ``dense``, ``blocks`` and ``np.asarray`` write the matrix out. Indexing is over the batch axes.
    """

    __module__ = "bdris_fast"
    __slots__ = ("_form", "_load_z0")
    _form: Form
    _load_z0: float | None  # The coupling's, if this is the load of coupled elements.

    def __init__(self) -> None:
        raise TypeError("a Scattering comes from a solver, such as solve_siso or solve_mimo")

    @property
    def shape(self) -> Shape:
        """``(..., N, N)``."""
        n = self._form.grouping.n
        return self._form.batch + (n, n)  # noqa: RUF005 (unpacking shows in a single call)

    @property
    def ndim(self) -> int:
        """The length of ``shape``."""
        return len(self._form.batch) + 2

    @property
    def dtype(self) -> np.dtype[Any]:
        """complex128 or complex64."""
        return self._form.dtype

    @property
    def z0(self) -> float:
        """The ports' ohms, the coupling's or else 50. It is the default for circuit values."""
        return self._load_z0 or Z0

    @property
    def groups(self) -> Array:
        """The group ``(N,)`` of each element, from 0: its block in ``blocks()``."""
        return self._form.grouping.labels()

    @property
    def state(self) -> Array:
        """Indices into the table that the solver was given.

        With ``states`` there is one for each group, ``(..., G)``. With ``component`` there is one
        for each of ``pairs``, ``(..., E)``.
        """
        if not isinstance(self._form, (States, Tuned)):
            raise AttributeError(
                "this Theta is continuous; only a solve with states= or component= has .state"
            )
        return self._form.chosen()

    @property
    def pairs(self) -> Array:
        """``(E, 2)``, the pairs of ports that ``branches()`` lists."""
        pairs = self._form.pairs()
        return pairs[ascending(pairs)]

    def dense(self, out: Array | None = None, *, threads: int | None = None) -> Array:
        """The matrix ``(..., N, N)``. ``out`` must be C-contiguous, of this shape and dtype."""
        return _expand(self._form, self.shape, out, False, threads)

    def blocks(self, out: Array | None = None, *, threads: int | None = None) -> Array:
        """The blocks ``(..., G, Ng, Ng)``, by ascending label, elements in ascending order."""
        return _expand(self._form, self._block_shape(), out, True, threads)

    def apply(self, x: ArrayLike, *, threads: int | None = None) -> Array:
        """Theta times the vectors ``x (..., N)``, from the stored form. Batch axes broadcast."""
        vectors = self._operand("x", x, -1)
        return _multiply("x", vectors, self._form, vectors, threads)

    def reactance(
        self, z0: float | None = None, blocks: bool = False, *, threads: int | None = None
    ) -> Array:
        """The real symmetric X in ohms, with ``Theta = inv(jX + z0) @ (jX - z0)``.

        float64, in the shape of ``dense()`` or of ``blocks()``. A mode that asks for an open
        circuit gets ``2e6 * z0`` in magnitude, so the result is always finite.
        """
        z0 = reference_of(self, z0)
        return to_ohms(self._function_of_theta(mode_reactances, blocks, threads), z0, 1)

    def susceptance(
        self, z0: float | None = None, blocks: bool = False, *, threads: int | None = None
    ) -> Array:
        """The real symmetric ``B = -inv(X)`` in siemens, in the shapes of ``reactance``.

        A mode that asks for a short circuit gets ``2e6 / z0`` in magnitude. The entries of a sparse
        wiring are those that define it, and have no such limit.
        """
        z0 = reference_of(self, z0)
        return to_ohms(self._function_of_theta(mode_susceptances, blocks, threads), z0, -1)

    def branches(
        self, z0: float | None = None, *, threads: int | None = None
    ) -> tuple[Array, Array]:
        """The components to build: pairs of ports ``(E, 2)``, and siemens ``(..., E)``.

        Pairs have i <= j and are in ascending order; ``(i, i)`` is from port i to ground. A
        positive susceptance is a capacitor, and a negative one an inductor. ``susceptance()`` has
        minus a component's at ``(i, j)``, and on its diagonal the sum of those at the port.
        """
        z0 = reference_of(self, z0)
        threads_for(threads, 0)
        values, pairs = self._form.branches(threads), self._form.pairs()
        order = ascending(pairs)
        return pairs[order], in_units(values[..., order], z0, -1)

    def __matmul__(self, other: ArrayLike) -> Array:
        name = "the right operand of @"
        m = self._operand(name, other, -2)
        if m.ndim == 1:
            return _multiply(name, m, self._form, m, None)
        broadcast_batches(theta=self._form.batch, operand=m.shape[:-2])
        columns = _multiply(name, m, self._form.take((..., None)), m.swapaxes(-1, -2), None)
        return np.ascontiguousarray(columns.swapaxes(-1, -2))

    def __rmatmul__(self, other: ArrayLike) -> Array:
        name = "the left operand of @"
        m = self._operand(name, other, -1)
        broadcast_batches(theta=self._form.batch, operand=m.shape[:-2])
        form = self._form.transposed()
        return _multiply(name, m, form if m.ndim == 1 else form.take((..., None)), m, None)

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
            return from_form(self._form.take(key), self._load_z0)
        except IndexError:
            raise bad_index(key, self._form.batch) from None

    def __len__(self) -> int:
        if not self._form.batch:
            raise TypeError("a single surface has no batch axis; use .dense() for its rows")
        return self._form.batch[0]

    def __iter__(self) -> Iterator[Scattering]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"Scattering(shape={self.shape}, {self._form.describe()}, {self.dtype})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            **self._form.state(),
            "runs": self._form.grouping.runs,
            "order": self._form.grouping.order,
            "most_modes": self._form.grouping.most_modes,
            "load_z0": self._load_z0,
            "backend": "numpy" if self._form.backend == "numpy" else "auto",
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError(
                f"this Scattering was pickled in format {state['format']} by a later "
                "bdris-fast; upgrade to read it"
            )
        most_modes = FEW_MODES if state["format"] == 1 else state["most_modes"]
        grouping = Grouping(state["runs"], state["order"], most_modes)
        # Before format 6 a load did not record its z0.
        self._load_z0 = state.get("load_z0", Z0 if state.get("is_load") else None)
        self._form = _FORMS[state.get("form", "modes")].from_state(
            state, grouping, state["backend"]
        )

    def _block_shape(self) -> Shape:
        (size, count), *others = self._form.grouping.runs.tolist()
        if others:
            raise ValueError(
                "blocks need groups of one size, but these differ: "
                f"{self._form.grouping.describe()} elements. Use the dense form, or .apply()"
            )
        return (*self._form.batch, count, size, size)

    def _function_of_theta(self, function: ModeValues, as_blocks: bool, threads: Any) -> Array:
        form, shape = self._form, self._block_shape() if as_blocks else self.shape
        if (size := 24 * math.prod(shape)) > memory_bytes():
            raise too_large(f"computing an array of shape {shape}", size, USE_LESS)
        threads_for(threads, 0)
        runs = list(form.grouping)
        if as_blocks or runs[0].size == form.grouping.n:
            return form.circuit(runs[0], function, threads).reshape(shape)
        out = np.zeros(shape)
        for run in runs:
            blocks = form.circuit(run, function, threads)
            place_rows(out, False, form.grouping.elements(run), slice(None), blocks)
        return out

    def _operand(self, name: str, value: Any, axis: int) -> Array:
        array = as_array(name, value)
        check_operand(name, array.shape, self._form.grouping.n, axis)
        return array


def check_operand(name: str, shape: Shape, n: int, axis: int) -> None:
    if not shape or shape[max(axis, -len(shape))] != n:
        core = f"{n}" if axis == -1 else f"{n}, columns"
        hint = "; its transpose would fit" if n in shape[-2:] else ""
        raise ValueError(f"{name} must have shape (..., {core}), got {shape}{hint}")


def bad_index(key: tuple[Any, ...], batch: Shape) -> IndexError:
    return IndexError(
        f"the index {key} does not fit the batch axes {batch}; for entries of the matrix, "
        "index .dense()"
    )


def from_form(form: Form, load_z0: float | None = None) -> Scattering:
    theta = object.__new__(Scattering)
    theta._form, theta._load_z0 = form, load_z0
    return theta


def in_single_precision(theta: Scattering) -> Scattering:
    form = theta._form
    if isinstance(form, Modes):
        return from_form(form.holding(form.stored.astype(np.float32)), theta._load_z0)
    single = copy.copy(form)  # The other forms store the same numbers in either precision.
    single.dtype = SINGLE
    return from_form(single, theta._load_z0)


def restriction_of(theta: Scattering) -> str:
    """Its architecture, unless that is continuous and fully connected."""
    form = theta._form
    return "" if isinstance(form, Modes) and len(form.grouping.sizes()) == 1 else form.describe()


def states_of(theta: Scattering) -> Array | None:
    """The blocks of its table of states, on the subcarrier of its first surface."""
    if not isinstance(theta._form, States):
        return None
    table = theta._form.restriction
    return table.blocks[theta._form.settings.flat[0] % table.tones :: table.tones]


def is_load(theta: Scattering) -> bool:
    """Whether it was solved with coupling."""
    return theta._load_z0 is not None


def invertible_susceptance(theta: Scattering, z0: float, threads: Any) -> Array:
    """B, with the modes kept from an open circuit too. A wiring stays as it is."""
    if isinstance(theta._form, Wired):
        return theta._form.susceptance(z0)
    shape, stored = theta.shape, theta._form.stored
    theta = from_form(theta._form.holding(stored.reshape(-1, stored.shape[-1])))
    out, step = np.empty(theta.shape), max(1, _CHUNK_ENTRIES // theta.shape[-1] ** 2)
    for first in range(0, len(out), step):
        part = slice(first, first + step)
        own = theta[part]._function_of_theta(invertible_mode_susceptances, False, threads)
        half = own * (-0.5 / z0)  # Contiguous, so that its transpose is quicker to read.
        np.add(half, half.swapaxes(-1, -2), out=out[part])
    return out.reshape(shape)


def modes_by_element(theta: Scattering) -> tuple[Array, Array]:
    assert isinstance(theta._form, Modes)
    return theta._form.by_element()


def _expand(form: Form, shape: Shape, out: Array | None, as_blocks: bool, threads: Any) -> Array:
    if out is None:
        out = allocate(form.backend, shape, form.dtype, USE_LESS)
    else:
        check_out(out, shape, form.dtype)
    form.expand(out, as_blocks, threads)
    return out


def _multiply(name: str, given: Array, form: Form, x: Array, threads: Any) -> Array:
    dtype = DOUBLE if form.dtype == DOUBLE else precision(x)
    batch = broadcast_batches(theta=form.batch, x=x.shape[:-1])
    out = allocate(form.backend, (*batch, form.grouping.n), dtype, "split the batch")
    if not form.apply(x, out, threads):
        check_finite(name, given)
    return out
