"""Optimal scattering matrices for beyond-diagonal reconfigurable intelligent surfaces.

The end-to-end channel is ``h_rt + h_ri @ Theta @ h_it``, with no conjugate anywhere.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _old_numpy, channels  # noqa: F401
from . import torch as torch  # Not in __all__, where it would hide PyTorch.
from ._backends.choice import build_info
from ._inputs.cascade import from_cascaded
from ._inputs.layouts import arrange, from_sionna, in_sector
from ._inputs.series import in_series
from ._solvers import (
    CapacityResult,
    CustomResult,
    MimoResult,
    MinPowerResult,
    MisoResult,
    MultiuserResult,
    SisoResult,
    SumRateResult,
    solve_capacity,
    solve_custom,
    solve_max_min_rate,
    solve_mimo,
    solve_min_power,
    solve_miso,
    solve_multiuser,
    solve_siso,
    solve_sum_rate,
)
from ._solvers.convergence import ConvergenceWarning
from ._theta.circuit import reactance_to_scattering, scattering_to_reactance
from ._theta.scattering import Scattering
from ._version import __version__

# These load on first use. Each has the module that holds it, or None if it is one.
_LATER = {
    **dict.fromkeys(["compat", "estimation", "hardware", "plot", "units"]),
    **dict.fromkeys(["Estimate", "sweep"], "_study.sweep"),
    "load_channels": "_files.load",
}
if _TYPE_CHECKING:
    from . import compat, estimation, hardware, plot, units
    from ._files.load import load_channels
    from ._study.sweep import Estimate, sweep
else:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _import_module(f".{_LATER[name] or name}", __name__)
        return globals().setdefault(name, getattr(module, name) if _LATER[name] else module)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LATER})


__all__ = [
    "CapacityResult",
    "ConvergenceWarning",
    "CustomResult",
    "Estimate",
    "MimoResult",
    "MinPowerResult",
    "MisoResult",
    "MultiuserResult",
    "Scattering",
    "SisoResult",
    "SumRateResult",
    "__version__",
    "arrange",
    "build_info",
    "channels",
    "compat",
    "estimation",
    "from_cascaded",
    "from_sionna",
    "hardware",
    "in_sector",
    "in_series",
    "load_channels",
    "plot",
    "reactance_to_scattering",
    "scattering_to_reactance",
    "solve_capacity",
    "solve_custom",
    "solve_max_min_rate",
    "solve_mimo",
    "solve_min_power",
    "solve_miso",
    "solve_multiuser",
    "solve_siso",
    "solve_sum_rate",
    "sweep",
    "units",
]
