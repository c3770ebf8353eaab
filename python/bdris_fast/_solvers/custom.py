"""An objective of the caller's own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._inputs.options import whole_number
from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.function import Function
from .._problem.rates import read_links
from .._theta.scattering import Scattering
from .._types import Array
from .convergence import RAISE_MAX_ITER
from .result import Result, wrap
from .solve import solve
from .start import Start

_NO_VALUE = (
    ". Where .value is -inf, the objective refused every point that was tried: write its limits "
    "as penalties, or add restarts"
)


@dataclass(frozen=True, eq=False, repr=False)
class CustomResult(Result):
    """The result of ``solve_custom``. Members not listed are those of ``CapacityResult``.

    Attributes:
        precoder: ``(..., [S,] Nt, streams)``, or None without ``streams``.
        value: ``(...)``, of the objective at this channel and precoder. It is -inf for a link on
            which the objective never had a value.
        converged: ``(...)``, false where ``max_iter`` ran out, or where there was no value.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    precoder: Array | None
    value: Array
    iterations: Array
    converged: Array


def solve_custom(
    h_ri: ArrayLike,
    h_it: ArrayLike,
    h_rt: ArrayLike | None = None,
    *,
    objective: Callable[..., Any],
    streams: int | None = None,
    tx_power: float = 1.0,
    wideband: bool = False,
    group_size: int | None = None,
    groups: ArrayLike | None = None,
    wiring: str | ArrayLike = "full",
    states: ArrayLike | None = None,
    component: ArrayLike | None = None,
    reciprocal: bool = True,
    coupling: Elements | None = None,
    restarts: int = 0,
    start: Start = None,
    history: bool = False,
    progress: Callable[[int], object] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
) -> CustomResult:
    """The Theta, and perhaps the precoder, that maximise a function of the channel.

    The search is local, and solves the links in turn on the calling thread. Options not listed are
    those of ``solve_capacity``.

    Args:
        objective: ``objective(h)``, or with ``streams`` ``objective(h, w)``. It gets one link's
            channel ``([S,] Nr, Nt)`` in complex128, and returns a real value; or a tuple of the
            value and its gradient in each argument, as ``dF/dRe + 1j * dF/dIm``. Without those,
            differences are taken. With -inf or NaN it refuses a point.
        streams: the columns of a precoder ``w ([S,] Nt, streams)``, which is searched too.
        tx_power: the squared norm of ``w``, in the mean over a band.
        tol: a climb stops when its steps gain this share of what was gained over a random
            surface, or of the value if that is smaller. None is 1e-7.
    """
    given = locals()
    if is_traced():
        return untraced(solve_custom, given)
    if not callable(objective):
        raise TypeError(f"objective must be a function of the channel, got {objective!r}")
    problem = read_links((h_ri, h_it, h_rt), wideband, "Nr")
    columns = 0 if streams is None else whole_number("streams", streams)
    shape = (problem.tones,) * problem.is_band + (problem.n_rx, problem.n_tx)
    function = problem.function = Function(objective, shape, columns)
    answer = solve(problem, "custom", given)
    function.check_was_of_use()
    has_no_value = bool((answer[0]["value"] == -math.inf).any())
    advice = RAISE_MAX_ITER + has_no_value * _NO_VALUE
    result = wrap(CustomResult, *answer, backend, advice)
    if streams is None:
        vars(result)["precoder"] = None
    return result
