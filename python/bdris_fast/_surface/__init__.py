"""The scattering matrix: its face, its stored forms, the grouping and the circuit values."""
