"""Surfaces that can be built: tables of states, real components, and elements that couple."""

from ._coupling import CoupledResult, Coupling
from ._dipoles import dipole_impedances
from ._realised import realised
from ._states import phase_states, reactance_states
from ._touchstone import read_touchstone
from ._varactor import varactor

__all__ = [
    "CoupledResult",
    "Coupling",
    "dipole_impedances",
    "phase_states",
    "reactance_states",
    "read_touchstone",
    "realised",
    "varactor",
]
