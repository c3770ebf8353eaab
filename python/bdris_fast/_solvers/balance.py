"""Users who must all be served: the max-min rate, and power minimisation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.tracing import is_traced, untraced
from .._problem.coupling import Elements
from .._problem.rates import add_noise, read_links, read_sinr
from .._theta.form import restored
from .._theta.scattering import Scattering
from .._types import Array
from .rates import SumRateResult
from .result import Result, wrap
from .solve import solve
from .start import Start


@dataclass(frozen=True, eq=False, repr=False)
class MinPowerResult(Result):
    """The result of ``solve_min_power``. Members not listed are those of ``SumRateResult``.

    Attributes:
        precoder: ``(..., [D,] [S,] Nt, K)``, whose mean squared norm is ``tx_power``. Zero where
            not feasible.
        tx_power: ``(...)``, in the unit of ``noise_power``. Infinite where not feasible.
        lower_bound: ``(...)``, proven for every Theta of this architecture and every precoder. It
            is infinite where no design can exist.
        feasible: ``(...)``, true where this Theta and precoder give each user its SINR.
    """

    __module__ = "bdris_fast"
    theta: Scattering
    channel: Array
    precoder: Array
    user_rate: Array
    tx_power: Array
    lower_bound: Array
    feasible: Array
    iterations: Array
    converged: Array


def solve_max_min_rate(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    noise_power: ArrayLike,
    tx_power: ArrayLike = 1.0,
    tx_antennas: int | ArrayLike | None = None,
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
) -> SumRateResult:
    """The Theta and linear precoder that maximise the least ``log2(1 + SINR)`` of K users.

    They have one antenna each. With ``wideband`` it is the least of their mean rates. If one of
    them has no channel, ``rate`` is 0 and the others share the power fairly. The arguments are
    those of ``solve_sum_rate``.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=3, n_tx=4)
        >>> result = bd.solve_max_min_rate(h_ri, h_it, h_rt, noise_power=1e-10, group_size=4)
        >>> print(result.user_rate.mean(axis=0).round(1))
        [8. 8. 8.]
    """
    given = locals()
    if is_traced():
        return untraced(solve_max_min_rate, given)
    problem = read_links(given, "K")
    add_noise(problem, noise_power)
    return wrap(SumRateResult, *solve(problem, "max-min-rate", given), backend)


def solve_min_power(
    h_ri: ArrayLike | None = None,
    h_it: ArrayLike | None = None,
    h_rt: ArrayLike | None = None,
    *,
    h_ii: ArrayLike | None = None,
    noise_power: ArrayLike,
    sinr: ArrayLike,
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
) -> MinPowerResult:
    """The Theta and linear precoder that give K users their SINRs with the least transmit power.

    They have one antenna each. The targets hold in every draw and on every subcarrier, and the
    power is the mean. A link for which no design is found is marked as not ``feasible``, and the
    batch goes on. The other arguments are those of ``solve_sum_rate``.

    Args:
        sinr: one number, or ``(..., K)``; a ratio, not dB. A user whose target is 0 gets nothing.

    Example:
        >>> import bdris_fast as bd
        >>> h_ri, h_it, h_rt = bd.channels.draw(0, 100, 64, n_rx=3, n_tx=4)
        >>> result = bd.solve_min_power(h_ri, h_it, h_rt, noise_power=1e-10, sinr=10)
        >>> print(result.feasible.all(), f"{1000 * result.tx_power.mean():.1f} mW")
        True 24.6 mW
    """
    given = locals()
    if is_traced():
        return untraced(solve_min_power, given)
    problem = read_links(given, "K")
    add_noise(problem, noise_power, read_sinr(sinr, problem.n_rx), "sinr")
    answer, surface = solve(problem, "min-power", given)
    answer["feasible"] = restored(np.asarray(np.isfinite(answer["value"])))
    return wrap(MinPowerResult, answer, surface, backend)
