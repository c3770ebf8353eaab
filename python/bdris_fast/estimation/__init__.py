"""Channels from pilots: patterns for the surface to take, and the channels that explain them."""

from ._estimate import estimate
from ._patterns import patterns
from ._result import EstimationResult

__all__ = ["EstimationResult", "estimate", "patterns"]
