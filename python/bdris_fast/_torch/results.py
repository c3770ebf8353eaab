"""The solvers' result classes with tensors in them, which PyTorch's transforms can take apart."""

from __future__ import annotations

from typing import Any

from torch.utils._pytree import register_pytree_node

from .._solvers.result import Result
from .scattering import TensorScattering


def of(kind: type[Result], members: dict[str, Any]) -> Result:
    """Its fields in their order, and then any history."""
    result = kind(**{name: members[name] for name in kind.__match_args__})
    vars(result).update(members)
    return result


def _flatten(result: Result) -> tuple[list[Any], Any]:
    return list(vars(result).values()), (type(result), tuple(vars(result)))


def _unflatten(values: Any, context: Any) -> Any:
    return of(context[0], dict(zip(context[1], values, strict=True)))


for _kind in Result.__subclasses__():
    register_pytree_node(_kind, _flatten, _unflatten)
register_pytree_node(
    TensorScattering,
    lambda theta: ([theta._stored], theta._layout),
    lambda stored, layout: TensorScattering(next(iter(stored)), layout),
)
