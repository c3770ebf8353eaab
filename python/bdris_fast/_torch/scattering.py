"""The scattering matrix on a PyTorch device."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._inputs.arrays import as_array, check_finite
from .._inputs.conversion import broadcast_batches
from .._inputs.machine import memory_bytes, too_large
from .._problem.components import Z0
from .._problem.grouping import Grouping
from .._theta.form import restored
from .._theta.modes import Modes
from .._theta.scattering import USE_LESS, Scattering, bad_index, check_operand, from_form
from .._types import Array
from .arguments import as_tensor, device_of, is_transformed, precision
from .products import Layout, product, runs_and_order

_MATMULS = (torch.matmul, Tensor.matmul, Tensor.__matmul__, operator.matmul)


class TensorScattering:
    """A ``Scattering`` whose stored form is a tensor, as the layers return it.

    It is a constant. Its products are differentiable in the other operand, in every mode and to
    every order. ``numpy()`` gives the ``Scattering``, which also has the circuit's values.
    """

    __module__ = "bdris_fast.torch"
    __array_ufunc__ = None  # An array on the left of @ gets our message.

    def __init__(self, stored: Tensor, layout: Layout) -> None:
        self._stored, self._layout = stored, layout

    @property
    def shape(self) -> torch.Size:
        """``(..., N, N)``."""
        return torch.Size([*self._stored.shape[:-1], self._layout.n, self._layout.n])

    @property
    def ndim(self) -> int:
        """The length of ``shape``."""
        return self._stored.ndim + 1

    @property
    def dtype(self) -> torch.dtype:
        """complex128 or complex64."""
        return self._layout.dtype

    @property
    def device(self) -> torch.device:
        """Where it is stored, and where its operands must be."""
        return self._stored.device

    def apply(self, x: Tensor) -> Tensor:
        """Theta times the vectors ``x (..., N)``, in O(N) each. Batch axes broadcast."""
        return product(self._layout, self._stored, self._operand("x", x, -1, 1), False)

    def __matmul__(self, m: Tensor) -> Tensor:
        m = self._operand("m", m, -2, 2)
        return self._rows(m, False) if m.ndim == 1 else self._rows(m.mT, False).mT.contiguous()

    def __rmatmul__(self, m: Tensor) -> Tensor:
        return self._rows(self._operand("m", m, -1, 2), True)

    @classmethod
    def __torch_function__(
        cls, function: Any, _: Any, operands: Any = (), options: Any = None
    ) -> Any:
        """The compiler finds ``m @ theta`` only here."""
        if function not in _MATMULS or options:
            return NotImplemented
        left, right = operands
        return left.__matmul__(right) if isinstance(left, cls) else right.__rmatmul__(left)

    def dense(self) -> Tensor:
        """The matrix ``(..., N, N)``."""
        return self._rows(self._identity(self._layout.n), True)

    def blocks(self) -> Tensor:
        """The blocks ``(..., G, Ng, Ng)``, by ascending label, elements in ascending order."""
        (size, groups, _), *others = self._layout.runs
        if others:
            raise ValueError("blocks need groups of one size; use .dense(), or .apply()")
        # One product gives a row of every block.
        driven = self._layout.by_element([self._identity(size)[:, None].expand(-1, groups, -1)])
        (rows,) = self._layout.by_group(self._rows(driven, True))
        return rows.transpose(-2, -3).contiguous()

    @property
    def z0(self) -> float:
        """As ``Scattering.z0``."""
        return Z0 if self._layout.empty is None else self._layout.empty.z0

    @torch.compiler.disable  # type: ignore[untyped-decorator]
    def numpy(self) -> Scattering:
        """A copy on the host."""
        layout, stored = self._layout, as_array("theta", self._stored.cpu()).copy()
        if layout.empty is not None:
            return from_form(layout.empty._form.holding(stored), layout.empty._load_z0)
        order = None if layout.order is None else np.array(layout.order)
        grouping = Grouping([run[:2] for run in layout.runs], order)
        return from_form(Modes(restored(stored), grouping, "auto"))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.numpy().__array__(dtype, copy)

    def __getitem__(self, index: Any) -> TensorScattering:
        key = index if isinstance(index, tuple) else (index,)
        try:
            return TensorScattering(self._stored[(*key, slice(None))], self._layout)
        except IndexError:
            raise bad_index(key, tuple(self.shape[:-2])) from None

    def __len__(self) -> int:
        return len(self._stored[..., 0])

    def __iter__(self) -> Iterator[TensorScattering]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"TensorScattering(shape={tuple(self.shape)}, {self.dtype}, on {self.device})"

    def __getstate__(self) -> dict[str, Any]:
        """The empty tensor records the device, in the way that ``map_location`` changes."""
        return {"theta": self.numpy(), "beside": torch.empty(0, device=self.device)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(on_device(state["theta"], state["beside"].device)))

    def _rows(self, rows: Tensor, is_transposed: bool) -> Tensor:
        stored = self._stored if rows.ndim == 1 else self._stored[..., None, :]
        return product(self._layout, stored, rows, is_transposed)

    def _identity(self, size: int) -> Tensor:
        if self.device.type == "cpu" and not torch.compiler.is_compiling():
            shape = (*self.shape[:-1], size)
            if (needed := 3 * self.dtype.itemsize * math.prod(shape)) > memory_bytes():
                raise too_large(f"computing a tensor of shape {shape}", needed, USE_LESS)
        return torch.eye(size, dtype=self.dtype, device=self.device)

    def _operand(self, name: str, value: Any, axis: int, core_axes: int) -> Tensor:
        if not isinstance(value, Tensor):
            raise TypeError(
                f"{name} must be a tensor, got {type(value).__name__}; arrays go with a "
                "Scattering, such as theta.numpy()"
            )
        check_operand(name, tuple(value.shape), self._layout.n, axis)
        device_of({"theta": self._stored, name: as_tensor(name, value)})
        if not torch.compiler.is_compiling():
            broadcast_batches(theta=tuple(self.shape[:-2]), operand=tuple(value.shape[:-core_axes]))
            if value.is_cpu and not is_transformed(value):  # Elsewhere a check would cost a wait.
                check_finite(name, as_array(name, value))
        return value.to(precision(self.dtype, value.dtype))


@torch.compiler.disable  # type: ignore[untyped-decorator]
def on_device(theta: Scattering, device: torch.device) -> TensorScattering:
    form = theta._form
    empty = from_form(form.holding(form.stored[None][:0].copy()), theta._load_z0)
    dtype = getattr(torch, form.dtype.name)
    layout = Layout(*runs_and_order(form.grouping), dtype, type(form), empty)
    return TensorScattering(torch.tensor(form.stored, device=device), layout)
