"""All input handling: ``arrays`` and ``layouts`` convert, ``shapes`` and ``options`` check."""
