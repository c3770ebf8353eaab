"""The layers behind ``bdris_fast.torch``. Importing a module of this package imports PyTorch."""
