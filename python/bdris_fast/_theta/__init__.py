"""What is answered: the scattering matrix and its stored forms."""
