"""The soak test: hard channels, judged by dense NumPy arithmetic."""
