"""Aggregative Tracking Feedback for teams of robots.

The names in `__all__` are the public API, which docs/api.md describes. Each is imported on first
use, so that the command line and launch files start without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atf_ros.version import __version__ as __version__

if TYPE_CHECKING:
    from atf_ros.core.laws.interface import Law
    from atf_ros.core.problem import Problem
    from atf_ros.exceptions import AtfError, InputError
    from atf_ros.robots.plant import Plant
    from atf_ros.sim.api import Result, simulate
    from atf_ros.studies.sweep.api import sweep

__all__ = ["AtfError", "InputError", "Law", "Plant", "Problem", "Result", "simulate", "sweep"]

_HOMES = {
    "AtfError": "exceptions",
    "InputError": "exceptions",
    "Law": "core.laws.interface",
    "Plant": "robots.plant",
    "Problem": "core.problem",
    "Result": "sim.api",
    "simulate": "sim.api",
    "sweep": "studies.sweep.api",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
