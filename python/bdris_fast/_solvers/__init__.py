"""One file for each family of solvers: check the input, make one backend call, wrap the result."""

from .balance import MinPowerResult, solve_max_min_rate, solve_min_power
from .custom import CustomResult, solve_custom
from .mimo import MimoResult, MisoResult, MultiuserResult, solve_mimo, solve_miso, solve_multiuser
from .rates import CapacityResult, SumRateResult, solve_capacity, solve_sum_rate
from .siso import SisoResult, solve_siso

__all__ = [
    "CapacityResult",
    "CustomResult",
    "MimoResult",
    "MinPowerResult",
    "MisoResult",
    "MultiuserResult",
    "SisoResult",
    "SumRateResult",
    "solve_capacity",
    "solve_custom",
    "solve_max_min_rate",
    "solve_mimo",
    "solve_min_power",
    "solve_miso",
    "solve_multiuser",
    "solve_siso",
    "solve_sum_rate",
]
