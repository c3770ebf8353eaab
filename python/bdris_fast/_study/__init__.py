"""Experiments with the solvers: sweeps, the paper's figures, the soak and the baselines."""
