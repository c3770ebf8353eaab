"""Optional dependencies."""

from __future__ import annotations

from importlib import import_module


def require(purpose: str, *packages: str, extra: str = "cli") -> None:
    missing = []
    for package in packages:
        try:
            import_module(package)
        except ImportError:
            missing.append({"skrf": "scikit-rf"}.get(package, package))
    if missing:
        raise ImportError(
            f"{purpose} needs the {extra} extra: run pip install '.[{extra}]' in the bdris-fast "
            f"checkout, or pip install {' '.join(missing)}"
        )
