"""The defaults of the iterating methods, for Python and for C++.

After a change, run ``python cpp/write_defaults.py``. A test fails until then.
"""

ASCENT_TOL = 1e-10
ASCENT_TOL_SINGLE = 1e-8
ALTERNATING_TOL = 1e-4
MAX_ITER = 1000
RATE_TOL = 1e-7
RATE_MAX_ITER = 100000
