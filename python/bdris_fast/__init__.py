"""Optimal scattering matrices for beyond-diagonal reconfigurable intelligent surfaces.

The end-to-end channel is ``h_rt + h_ri @ Theta @ h_it``, with no conjugate anywhere.
"""

from . import channels, compat
from ._backend import build_info
from ._circuit import reactance_to_scattering, scattering_to_reactance
from ._layouts import from_sionna, in_sector
from ._results import MimoResult, MultiuserResult, SisoResult
from ._scattering import Scattering
from ._solvers import solve_mimo, solve_multiuser, solve_siso
from ._sweep import Estimate, sweep
from ._version import __version__

__all__ = [
    "Estimate",
    "MimoResult",
    "MultiuserResult",
    "Scattering",
    "SisoResult",
    "__version__",
    "build_info",
    "channels",
    "compat",
    "from_sionna",
    "in_sector",
    "reactance_to_scattering",
    "scattering_to_reactance",
    "solve_mimo",
    "solve_multiuser",
    "solve_siso",
    "sweep",
]
