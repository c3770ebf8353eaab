"""An objective of the caller's own."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.function import Recounted
from .._problem.program import Program
from .._problem.rates import read_links
from .._theta.form import restored
from .._theta.scattering import Scattering
from .._types import Array
from .convergence import RAISE_MAX_ITER
from .result import Result, all_converged, wrap
from .solve import solve
from .start import Start

_NO_VALUE = (
    ". Where .value is -inf, a function refused every point that was tried: give its limits as "
    "constraints, or add restarts"
)


@dataclass(frozen=True, eq=False, repr=False)
class CustomResult(Result):
    """The result of ``solve_custom``. Members not listed are those of ``CapacityResult``.

    Attributes:
        precoder: ``(..., [D,] [S,] Nt, streams)``, or None without ``streams``.
        value: ``(...)``, of the objective at this channel and precoder, or the least of its
            values. It is -inf for a link on which the objective never had a value.
        converged: ``(...)``, false where ``max_iter`` ran out, or where there was no value.
        feasible: ``(...)``, true where each constraint is met, to 1e-6 of its own scale. Elsewhere
            the design is the nearest that was found.
        constraints: ``(..., M)``, the values of all the constraints, in their order. With draws
            each is its least.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    precoder: Array | None
    value: Array
    iterations: Array
    converged: Array
    feasible: Array
    constraints: Array

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "feasible" not in state:  # Before format 7.
            batch, dtype = self.value.shape, self.channel.real.dtype
            vars(self)["feasible"] = all_converged(batch)[()]
            vars(self)["constraints"] = restored(np.empty((*batch, 0), dtype))


def solve_custom(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    objective: Callable[..., Any],
    constraints: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
    streams: int | None = None,
    tx_power: ArrayLike = 1.0,
    tx_antennas: int | ArrayLike | None = None,
    precoder_mask: ArrayLike | None = None,
    full_power: bool = True,
    wideband: bool = False,
    ergodic: bool = False,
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
    threads: int | None = None,
) -> CustomResult:
    """The Theta, and perhaps the precoder, that maximise a function of the channel.

    The search is local, and solves the links in turn on the calling thread, whatever ``threads``
    is. Options not listed are those of ``solve_capacity``.

    Args:
        objective: ``objective(h)``, or with ``streams`` ``objective(h, w)``. It gets one link's
            channel ``([S,] Nr, Nt)`` in complex128, and returns a real value; or a tuple of the
            value and its gradient in each argument, as ``dF/dRe + 1j * dF/dIm``. Without those,
            differences are taken. With -inf or NaN it refuses a point. Of a vector of values the
            least is maximised, and each gradient then has that axis first.
        constraints: a function, or a list of them, with the arguments and the replies of
            ``objective``. Each of their values must be 0 or more.
        ergodic: the functions get one draw at a time. The objective is their mean, and the
            constraints hold in each.
        streams: the columns of a precoder ``w ([S,] Nt, streams)``, which is searched too.
        tx_power: ``(...)``, the squared norm of ``w``, in the mean over subcarriers. With
            ``tx_antennas`` it is that of each transmitter's rows.
        precoder_mask: ``(Nt, streams)``, true where an antenna may send a stream.
        full_power: False makes ``tx_power`` a limit, which ``w`` may stay below.
        tol: the search stops when its steps gain this share of what was gained over a random
            surface, or of the value if that is smaller. None is 1e-7.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 5, 16, n_rx=2, n_tx=2)
        >>> result = bd.solve_custom(h_ri, h_it, h_rt, objective=lambda h: (abs(h) ** 2).sum())
        >>> print(f"The total gain is {bd.units.linear_to_db(result.value.mean()):.1f} dB")
        The total gain is -76.1 dB
    """
    given = locals()
    if is_traced():
        return untraced(solve_custom, given)
    program = None
    while True:  # Until it is known how many values each function has.
        problem = read_links(given, "Nr")
        shape = (problem.subcarriers,) * problem.is_band + (problem.n_rx, problem.n_tx)
        program = problem.program = program or Program(given, shape)
        with suppress(Recounted):
            answer = solve(problem, "custom", given)
            break
    for function in program.functions:
        function.check_was_of_use()
    has_no_value = bool((answer[0]["value"] == -math.inf).any())
    advice = RAISE_MAX_ITER + has_no_value * _NO_VALUE
    result = wrap(CustomResult, *answer, backend, advice)
    if streams is None:
        vars(result)["precoder"] = None
    return result
