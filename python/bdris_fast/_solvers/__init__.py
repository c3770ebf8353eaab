"""One file for each family of solvers: check the input, make one backend call, wrap the result."""

from .mimo import MimoResult, MisoResult, MultiuserResult, solve_mimo, solve_miso, solve_multiuser
from .rates import CapacityResult, SumRateResult, solve_capacity, solve_sum_rate
from .siso import SisoResult, solve_siso

__all__ = [
    "CapacityResult",
    "MimoResult",
    "MisoResult",
    "MultiuserResult",
    "SisoResult",
    "SumRateResult",
    "solve_capacity",
    "solve_mimo",
    "solve_miso",
    "solve_multiuser",
    "solve_siso",
    "solve_sum_rate",
]
