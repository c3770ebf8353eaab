"""The solvers as PyTorch layers, and Theta on tensors. PyTorch is imported at the first call.

A layer takes the arguments of the solver of the same name, with tensors on any device. Its result
holds tensors on that device. The objective has a gradient in the channels and the powers, and the
other members have none.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import TYPE_CHECKING, Any

from . import _solvers
from ._extras import require
from ._theta.scattering import Scattering

if TYPE_CHECKING:
    from torch import Tensor

    from ._torch.scattering import TensorScattering

__all__ = [
    "matmul",
    "solve_capacity",
    "solve_max_min_rate",
    "solve_mimo",
    "solve_min_power",
    "solve_miso",
    "solve_multiuser",
    "solve_siso",
    "solve_sum_rate",
    "with_gradient",
]


def _require_torch(name: str) -> None:
    if sys.modules.get("torch") is None:  # The compiler follows this test, but not ``require``.
        require(f"bdris_fast.torch.{name}", "torch", extra="torch")


def _layer(solver: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(solver, assigned=("__name__", "__qualname__"))
    def layer(h_ri: Any = None, h_it: Any = None, h_rt: Any = None, **options: Any) -> Any:
        _require_torch(solver.__name__)
        from ._torch.host import solve_on_host

        return solve_on_host(solver, {"h_ri": h_ri, "h_it": h_it, "h_rt": h_rt, **options})

    layer.__doc__ = f"``bdris_fast.{solver.__name__}`` as a layer. It solves on the host."
    return layer


solve_miso = _layer(_solvers.solve_miso)
solve_mimo = _layer(_solvers.solve_mimo)
solve_multiuser = _layer(_solvers.solve_multiuser)
solve_capacity = _layer(_solvers.solve_capacity)
solve_sum_rate = _layer(_solvers.solve_sum_rate)
solve_max_min_rate = _layer(_solvers.solve_max_min_rate)
solve_min_power = _layer(_solvers.solve_min_power)


@wraps(_solvers.solve_siso, assigned=())
def solve_siso(h_ri: Any = None, h_it: Any = None, h_rt: Any = None, **options: Any) -> Any:
    """``bdris_fast.solve_siso`` as a layer.

    Ideal groups are solved on the tensors' device, and compile as one graph. Other surfaces are
    solved on the host.
    """
    _require_torch("solve_siso")
    from ._torch.siso import solve

    return solve({"h_ri": h_ri, "h_it": h_it, "h_rt": h_rt, **options})


def matmul(theta: Scattering | TensorScattering, m: Tensor) -> Tensor:
    """``theta @ m`` on the device of ``m``, from the stored form, and differentiable in ``m``.

    Args:
        theta: ``(..., N, N)``, from any solver or layer. It is a constant.
        m: ``(..., N, columns)`` or ``(N,)``, real or complex. Batch axes broadcast.

    Returns:
        A complex tensor, in single precision if both arguments are.
    """
    _require_torch("matmul")
    from ._torch.scattering import TensorScattering, on_device

    if isinstance(theta, Scattering):
        theta = on_device(theta, getattr(m, "device", "cpu"))
    if not isinstance(theta, TensorScattering):
        raise TypeError(
            f"theta must be the .theta of a solver's result, got {type(theta).__name__}"
        )
    return theta @ m


def with_gradient(function: Callable[..., Tensor]) -> Callable[..., Any]:
    """Turns a function of tensors into an objective or a constraint, with its gradient.

    Args:
        function: of ``h``, or of ``h`` and ``w``, as complex128 tensors on the CPU. It returns a
            real number or vector. The ``.grad`` of other tensors in it is left as it is.
    """
    _require_torch("with_gradient")
    from ._torch.objective import value_and_gradients

    if not callable(function):
        raise TypeError(f"with_gradient takes a function of tensors, got {function!r}")
    return partial(value_and_gradients, function)


def __getattr__(name: str) -> Any:
    """Pickles name this class, which cannot be defined before PyTorch is imported."""
    if name != "TensorScattering":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _require_torch(name)
    from ._torch.scattering import TensorScattering

    return TensorScattering
