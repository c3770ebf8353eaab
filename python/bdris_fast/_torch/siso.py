"""The layer for one antenna at each end. Ideal groups are solved on the tensors' own device."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from .._inputs.axes import CHANNELS
from .._inputs.conversion import is_number
from .._inputs.options import not_negative, true_or_false, whole_number
from .._inputs.scoped import scope_of
from .._problem.grouping import read_grouping
from .._problem.shapes import read_siso
from .._solvers import SisoResult, solve_siso
from .._types import Shape
from .arguments import as_tensor, device_of, may_be_differentiated, precision
from .closed_form import Polar, polar, records
from .host import solve_on_host
from .products import Layout, Order, Runs, joined, runs_and_order
from .scattering import TensorScattering

# The options that leave the groups ideal. None stands for any value.
_IDEAL = {
    **dict.fromkeys([*CHANNELS, "group_size", "groups", "tx_power"]),
    **dict.fromkeys(["reciprocal", "restarts", "threads"]),
    "wiring": "full",
    "method": "givens",
    "backend": "auto",
}


class _Link(NamedTuple):
    layout: Layout
    groups: list[tuple[Polar, Polar]]  # h_ri and h_it, for each run.
    direct: Polar
    amplitude: Tensor  # Of the optimal channel.
    power: Tensor


def solve(arguments: dict[str, Any]) -> Any:
    if arguments["h_ri"] is None or not all(
        _is_ideal(name, value) for name, value in arguments.items()
    ):
        return solve_on_host(solve_siso, arguments)
    device = device_of({name: arguments[name] for name in CHANNELS})
    if device.type != "cpu" or torch.compiler.is_compiling():
        return solve_in_tensors(arguments, device)
    # Uncompiled on a CPU, the native solver finds the same Theta many times as fast.
    result = solve_on_host(solve_siso, arguments, with_gradient=False)
    if any(map(may_be_differentiated, arguments.values())):
        power = _read(arguments, device).power
        vars(result)["power"] = result.power + (power - power.detach()).nan_to_num()
    return result


def _is_ideal(name: str, value: Any) -> bool:
    if name not in _IDEAL:
        unset = ("states", "component", "coupling", "max_iter", "start", "progress", "h_ii")
        flags = ("history", "wideband", "ergodic")
        return value is False if name in flags else value is None and name in unset
    if name in CHANNELS:  # Only the host's solver knows which surfaces an estimate suits.
        return (
            value is None
            or is_number(value)
            or isinstance(value, Tensor)
            or _scope_of(value) is None
        )
    return _IDEAL[name] is None or (isinstance(value, str) and value == _IDEAL[name])


def solve_in_tensors(arguments: dict[str, Any], device: torch.device) -> Any:
    link = _read(arguments, device)
    phase = link.direct.real.masked_fill(link.direct.norm == 0, 1), link.direct.imag
    stored = joined([records(r, x, phase) for r, x in link.groups])
    channel = torch.stack([link.amplitude.detach() * part[..., 0, 0] for part in phase], -1)
    stored, channel = (t.expand(*link.power.shape, -1).contiguous() for t in (stored, channel))
    theta, bound = TensorScattering(stored, link.layout), link.power.detach().clone()
    converged = torch.ones_like(bound, dtype=torch.bool)
    return SisoResult(theta, torch.view_as_complex(channel), link.power, bound, converged)  # type: ignore[arg-type]


def _read(arguments: dict[str, Any], device: torch.device) -> _Link:
    """With the optimum's own formula for the power, which is right to every order."""
    true_or_false("reciprocal", arguments.get("reciprocal", True))
    whole_number("restarts", arguments.get("restarts", 0), 0)
    size, labels, direct = arguments.get("group_size"), arguments.get("groups"), arguments["h_rt"]
    if not (size is None or (type(size) is int and size > 0)):
        size = _whole_number("group_size", size)
    r, x = (as_tensor(name, arguments[name]) for name in CHANNELS[:2])
    if direct is None or is_number(direct):
        direct = torch.full((), direct or 0, dtype=precision(r.dtype, x.dtype), device=device)
    channels = [r, x, as_tensor("h_rt", direct)]
    dtype = precision(*(h.dtype for h in channels))

    # While compiling, vectors need no reading, and so their batch may change from call to call.
    are_vectors = r.ndim > 0 and x.ndim > 0 and 1 < r.shape[-1] == x.shape[-1]
    if not (are_vectors and torch.compiler.is_compiling()):
        shapes = _once(_as_vectors, [_constants(h.shape) for h in channels])
        channels = [h.reshape(shape) for h, shape in zip(channels, shapes, strict=True)]
    r, x, direct = (torch.view_as_real(h.to(device, dtype).resolve_conj()) for h in channels)

    n, size = _constants([r.shape[-2], size])
    if labels is None or isinstance(labels, (list, tuple)):
        runs, order = _once(_groups, n, size, labels and _constants(labels))
    else:  # An array may change between calls, unseen by the compiler.
        runs, order = _groups(n, size, labels)
    layout = Layout(tuple(map(_constants, runs)), order and _constants(order), dtype)
    pairs = zip(layout.by_group(r, -2), layout.by_group(x, -2), strict=True)
    groups, direct = [(polar(r), polar(x)) for r, x in pairs], polar(direct[..., None, None, :])
    amplitude = direct.norm[..., 0, 0] + sum((r.norm * x.norm).sum((-2, -1)) for r, x in groups)
    power = _tx_power(arguments.get("tx_power", 1.0), amplitude) * amplitude * amplitude
    return _Link(layout, groups, direct, amplitude, power)


def _tx_power(value: Any, like: Tensor) -> Tensor | float:
    if type(value) in (float, int) and 0 <= value < math.inf:
        return value
    if not isinstance(value, Tensor) and np.size(value) == 1:
        return _not_negative("tx_power", value)
    value = as_tensor("tx_power", value)
    if value.is_complex() or value.dtype == torch.bool:
        raise TypeError(f"tx_power must be real, got {value.dtype}")
    value = (value.reshape(()) if value.numel() == 1 else value).to(like)
    return torch.where(value >= 0, value, torch.nan)


def _constants(values: Any) -> tuple[Any, ...]:
    """A copy, in which the compiler takes each integer as fixed."""
    return tuple(operator.index(v) if isinstance(v, int) else v for v in values)


@torch.compiler.assume_constant_result  # type: ignore[untyped-decorator]
def _once(reader: Callable[..., Any], *constants: Any) -> Any:
    """The compiler calls it while it traces, and builds the answer into the graph."""
    return reader(*constants)


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _as_vectors(shapes: list[Shape]) -> list[Shape]:
    """By the rules of ``bdris_fast.solve_siso``, and with its messages."""
    r, x, direct = (np.broadcast_to(1j, shape) for shape in shapes)
    link = read_siso(r, x, direct)
    assert link.h_rt is not None
    return [h.shape for h in (link.h_ri, link.h_it, link.h_rt)]


@torch.compiler.disable  # type: ignore[untyped-decorator]
def _groups(n: int, size: int | None, labels: Any) -> tuple[Runs, Order]:
    labels = labels.cpu() if isinstance(labels, Tensor) else labels
    return runs_and_order(read_grouping(n, size, labels))


# For options that are not Python's own numbers, or are wrong.
_whole_number, _not_negative = map(torch.compiler.disable, (whole_number, not_negative))
_scope_of = torch.compiler.disable(scope_of)
