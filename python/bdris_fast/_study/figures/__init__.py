"""The paper's Figures 2 to 8, built on the public solvers."""
