"""Any solver as a layer: it runs on the host, and its value gets a first derivative."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import torch
from torch import Tensor

from .._inputs.arrays import DOUBLE, SINGLE, as_array
from .._inputs.axes import CHANNELS
from .._inputs.conversion import convert, is_number
from .._inputs.scoped import Scope, scope_of, scoped
from .._solvers.convergence import RAISE_MAX_ITER, held, report
from .._theta.scattering import in_single_precision
from .._types import Array
from . import results
from .arguments import as_tensor, check_constant, device_of, may_be_differentiated, precision
from .products import Layout
from .scattering import TensorScattering, on_device
from .slopes import slopes

# The arguments with a gradient, and how many of their axes belong to one link on one carrier.
_LINK = (*CHANNELS, "h_ii")
_AXES = dict.fromkeys(_LINK, 2) | {"tx_power": 0, "noise_power": 0, "weights": 1, "sinr": 1}
_FEWER_AXES = {
    "solve_siso": {"h_ri": 1, "h_it": 1, "h_rt": 0},
    "solve_miso": {"h_ri": 1, "h_rt": 1},
}
_OBJECTIVES = ("power", "rate", "tx_power")


@torch.compiler.disable  # type: ignore[untyped-decorator]
def solve_on_host(
    solver: Callable[..., Any], arguments: dict[str, Any], with_gradient: bool = True
) -> Any:
    device = device_of({name: arguments.get(name) for name in _LINK})
    constants, variables = {}, {}
    for name, value in arguments.items():
        if isinstance(value, Tensor) and value.is_meta:
            raise ValueError(
                f"{name} is on the meta device and has no values, which this solve needs; only "
                "solve_siso for ideal groups runs there"
            )
        is_result = isinstance(getattr(value, "channel", None), Tensor)
        if name == "start" and (is_result or isinstance(value, TensorScattering)):
            constants[name] = _on_host(value)
        elif name in _AXES and not (value is None or is_number(value)):
            own = as_tensor(name, value).cpu()
            variables[name] = own if with_gradient else own.detach()
        else:
            check_constant(name, value, "the solvers have none in it, so pass it detached")
            constants[name] = as_array(name, value.cpu()) if isinstance(value, Tensor) else value
    wants_slopes = with_gradient and any(map(may_be_differentiated, variables.values()))
    scope = scope_of((arguments["h_ri"], arguments["h_it"]))
    call = _Call(solver, constants, tuple(variables), wants_slopes, scope)
    with held():
        outputs = _Solve.apply(call, *variables.values())
    lost = f". Until then {call.slopeless:,} of them add nothing to the gradient"
    report(np.concatenate(call.converged), RAISE_MAX_ITER + bool(call.slopeless) * lost)
    members = {name: out.to(device) for name, out in zip(call.members, outputs, strict=False)}
    theta = TensorScattering(members["theta"], call.layout) if "theta" in members else None
    return results.of(call.kind, members | {"theta": theta})


def _on_host(start: Any) -> Any:
    """A layer's result or Theta, as the solvers take it."""
    if isinstance(start, TensorScattering):
        return start.numpy()
    precoder = None if hasattr(start, "power") else getattr(start, "precoder", None)
    return SimpleNamespace(
        theta=None if start.theta is None else start.theta.numpy(),
        precoder=None if precoder is None else precoder.cpu().numpy(),
    )


@dataclass
class _Call:
    """One call of a solver. What its result holds besides tensors is noted here."""

    solver: Callable[..., Any]
    constants: dict[str, Any]
    variables: tuple[str, ...]
    wants_slopes: bool
    scope: Scope | None
    converged: list[Array] = field(default_factory=list)  # Of each part that was solved.
    slopeless: int = 0
    kind: Any = field(init=False)
    layout: Layout = field(init=False)
    members: list[str] = field(init=False)  # The objective is the first.

    def run(self, tensors: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        """The members, and then the objective's slope in each variable, if those are wanted."""
        arguments = self.constants | dict(zip(self.variables, tensors, strict=True))
        is_raised, has_surface = False, arguments["h_ri"] is not None
        if self.wants_slopes and "noise_power" in arguments:
            # At a high SNR, a rate's gradient rests on interference that complex64 rounds away.
            names = CHANNELS if has_surface else ("h_rt",) * 3
            channels, dtype = convert(*(arguments[name] for name in names))
            echo = arguments.get("h_ii") if has_surface else None
            is_double = isinstance(echo, Tensor) and precision(echo.dtype) == torch.complex128
            if is_raised := dtype == SINGLE and not is_double:
                arguments[names[0]] = channels[0].astype(DOUBLE)
        if has_surface:
            arguments["h_ri"] = scoped(as_array("h_ri", arguments["h_ri"]), self.scope, -1)
        result = self.solver(**arguments)
        self.converged.append(result.converged.ravel())
        self.kind = type(result)
        self.members = sorted(list(vars(result))[1:], key=lambda name: name not in _OBJECTIVES)
        outputs = [_tensor(getattr(result, name), is_raised) for name in self.members]
        if has_surface:
            theta = on_device(
                in_single_precision(result.theta) if is_raised else result.theta, "cpu"
            )
            self.layout = theta._layout
            self.members.append("theta")
            outputs.append(theta._stored)
        if self.wants_slopes:
            converged = np.asarray(result.converged)
            # A link that misses the caller's tol may have got past the default.
            if arguments.get("tol") is not None and not converged.all():
                converged = (
                    converged | self.solver(**arguments | {"tol": None, "progress": None}).converged
                )
            self.slopeless += int((~converged).sum())
            with np.errstate(all="ignore"):
                found = slopes(self.solver, result, arguments)
            for name in self.variables:
                slope = found[name]
                outputs.append(torch.from_numpy(np.where(_padded(converged, slope), slope, 0)))
        return tuple(outputs)

    def axes(self, name: str) -> int:
        axes = _FEWER_AXES.get(self.solver.__name__, {}).get(name, _AXES[name])
        shared = sum(bool(self.constants.get(flag)) for flag in ("wideband", "ergodic"))
        return axes + shared * (name in _LINK)


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(call: _Call, *tensors: Tensor) -> tuple[Tensor, ...]:
        return call.run(tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], outputs: tuple[Tensor, ...]) -> None:
        ctx.call, *tensors = inputs
        ctx.inputs, ctx.others = [(t.shape, t.is_complex()) for t in tensors], len(outputs) - 1
        ctx.mark_non_differentiable(*outputs[1:])
        ctx.set_materialize_grads(False)
        saved = outputs[0], *outputs[len(ctx.call.members) :]
        ctx.save_for_backward(*saved)
        ctx.save_for_forward(*saved)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor | None, *_: None) -> tuple[Tensor | None, ...]:
        if gradient is None:
            return (None,) * (1 + len(ctx.inputs))
        unit, found = _Solve.saved(ctx)
        gradients = []
        for slope, (shape, is_complex) in zip(found, ctx.inputs, strict=True):
            terms = _padded(gradient * unit, slope) * (slope if is_complex else slope.real)
            gradients.append(
                terms.sum().expand(shape) if shape.numel() == 1 else terms.sum_to_size(shape)
            )
        return None, *gradients

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Tensor | None) -> tuple[Tensor | None, ...]:
        unit, found = _Solve.saved(ctx)
        rise = 0
        for slope, tangent in zip(found, tangents, strict=True):
            if tangent is not None:
                terms = (slope.conj() * (tangent.sum() if tangent.numel() == 1 else tangent)).real
                rise += terms[..., None].sum(tuple(range(unit.ndim, terms.ndim + 1)))
        return (unit * rise).to(unit.dtype), *[None] * ctx.others

    @staticmethod
    def saved(ctx: Any) -> tuple[Tensor, list[Tensor]]:
        value, *found = ctx.saved_tensors
        return _FirstOrderOnly.apply(value), found

    @staticmethod
    def vmap(info: Any, mapped: tuple[int | None, ...], call: _Call, *tensors: Tensor) -> Any:
        """The mapped axis becomes the first batch axis. Where it cannot, the items go in turn."""
        count, axes = info.batch_size, dict(zip(call.variables, mapped[1:], strict=True))
        items = {
            name: t.expand(count, *t.shape) if axis is None else t.movedim(axis, 0)
            for (name, axis), t in zip(axes.items(), tensors, strict=True)
        }
        ranks = {  # Of the batch. A single number that is not mapped serves any batch as it is.
            name: t.ndim - 1 - call.axes(name)
            for name, t in items.items()
            if axes[name] is not None or (t.ndim > 1 and (name != "tx_power" or t[0].numel() > 1))
        }
        is_column = call.axes("h_it") == 1 and "h_it" in items and items["h_it"].shape[-1] == 1
        if "tx_power" in ranks or is_column or min(ranks.values()) < 0:
            each = [_Solve.apply(call, *(t[i] for t in items.values())) for i in range(count)]
            return tuple(map(torch.stack, zip(*each, strict=True))), 0
        folded = [
            t[(slice(None), *[None] * (max(ranks.values()) - ranks[name]))]
            if name in ranks
            else t[0]
            for name, t in items.items()
        ]
        return _Solve.apply(call, *folded), 0


class _FirstOrderOnly(torch.autograd.Function):  # type: ignore[misc]
    """Ones, as a factor of the first derivative that refuses to be differentiated."""

    generate_vmap_rule = True

    @staticmethod
    def forward(value: Tensor) -> Tensor:
        return torch.ones_like(value)

    @staticmethod
    def setup_context(*_: Any) -> None:
        pass

    @staticmethod
    def backward(*_: Any) -> NoReturn:
        raise NotImplementedError(
            "this solver's value has no second derivative here: that depends on how the optimal "
            "Theta moves, which the solver does not compute"
        )

    jvp = backward


def _padded(per_link: Any, like: Any) -> Any:
    """A value for each link, with axes of length 1 for those that one link has in ``like``."""
    return per_link.reshape((*per_link.shape, *[1] * (like.ndim - per_link.ndim)))


def _tensor(value: Any, in_single: bool) -> Tensor:
    tensor = torch.from_numpy(np.array(value))
    if in_single and tensor.is_floating_point():
        return tensor.float()
    return tensor.cfloat() if in_single and tensor.is_complex() else tensor
