"""Antennas at their places, and the waves between them."""
