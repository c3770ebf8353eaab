"""Where the work is done: the choice of backend, the machine's limits, and the NumPy backend."""
