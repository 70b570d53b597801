"""Gridbrace's inner packages have common names, which a user's own file can take from them."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("planning", "scenarios", "cascade", "protection", "powergrid")


def require_own_packages() -> None:
    root = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = spec.origin if (spec := find_spec(name)) else None
        if origin is None or Path(origin).resolve().parent != root / name:
            raise ImportError(
                f"{origin or name} shadows Gridbrace's own package '{name}', so Gridbrace cannot be imported. "
                f"Rename it, for example to my_{name}, or run from another folder."
            )
