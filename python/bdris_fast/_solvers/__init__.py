"""One file for each family of solvers: check the input, make one backend call, wrap the result."""

from .mimo import MimoResult, MisoResult, MultiuserResult, solve_mimo, solve_miso, solve_multiuser
from .siso import SisoResult, solve_siso

__all__ = [
    "MimoResult",
    "MisoResult",
    "MultiuserResult",
    "SisoResult",
    "solve_mimo",
    "solve_miso",
    "solve_multiuser",
    "solve_siso",
]
