"""Lets NumPy 1.26 open results that were pickled under NumPy 2.

Such pickles name two modules of ``numpy._core``, which was ``numpy.core`` before.
"""

import sys
from importlib import import_module

import numpy as np

if np.__version__.startswith("1."):
    for _name in ("multiarray", "numeric"):
        try:
            import_module(f"numpy._core.{_name}")
        except ImportError:
            sys.modules[f"numpy._core.{_name}"] = import_module(f"numpy.core.{_name}")
