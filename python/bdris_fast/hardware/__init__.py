"""Surfaces that can be built: tables of states and real components."""

from ._realised import realised
from ._states import phase_states, reactance_states

__all__ = [
    "phase_states",
    "reactance_states",
    "realised",
]
