"""Hourly sunlight on every roof and facade of a city.

The public Python interface is the names in `__all__`. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from citysun.errors import InputError
    from citysun.results import Results, load
    from citysun.simulation import simulate

__all__ = ["InputError", "Results", "load", "simulate"]

# Each name is imported on first use, so that `citysun --help` answers at once.
_HOMES = {"InputError": "errors", "Results": "results", "load": "results", "simulate": "simulation"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'citysun' has no attribute '{name}'")
    return getattr(importlib.import_module(f"citysun.{_HOMES[name]}"), name)
