"""renalflow: from a kidney registry's tables to rates, survival and cost-effectiveness."""

from importlib import import_module

__all__ = ["BuiltStudy", "InputError", "Number", "build", "open_study"]


def __getattr__(name: str) -> object:
    """Imported on first use: every step's script imports this package, and needs none of them."""
    if name in __all__:
        return getattr(import_module("renalflow.notebook"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
