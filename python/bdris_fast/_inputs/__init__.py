"""All input handling: ``arrays`` converts, ``shapes`` and ``options`` check."""
