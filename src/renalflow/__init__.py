"""renalflow: from a kidney registry's tables to rates, survival and cost-effectiveness."""

import sys
from importlib import import_module

from renalflow import old_names

sys.meta_path.insert(0, old_names.Finder)

__all__ = ["BuiltStudy", "InputError", "Number", "build", "open_study"]


def __getattr__(name: str) -> object:
    """Imported on first use: every step's script imports this package, and needs none of them."""
    if name in __all__:
        return getattr(import_module("renalflow.notebook"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
