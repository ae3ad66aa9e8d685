"""The public interface of a control law."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

#: The key of `Agent.average` whose result is drawn and recorded as the estimate of σ.
SIGMA = "sigma"
BUILT_IN, CENTRALISED = "atf", "centralised"


class Law:
    """A distributed law. Each agent has its own instance, so `self` is that agent's memory.

    The scenario's `law.parameters` are the constructor's keyword arguments. One named `alpha1`
    is given the scenario's `law.alpha1`, which is automatic by default.
    """

    def start(self, agent: Any) -> None:
        """Set up, before the first step and again after a restart."""

    def step(self, agent: Any, dt: float) -> None:
        """Advance by `dt` seconds, and set `agent.u`."""
        raise NotImplementedError(f"{type(self).__name__} must define step")


class LawChoice(NamedTuple):
    """The law that a scenario names."""

    name: str = BUILT_IN  # or `file.py:Class`
    parameters: Mapping[str, Any] = {}
    kind: type[Law] | None = None  # None for the built-in law and `centralised`
    make: Callable[[float], Law] | None = None  # a new instance, given α₁
    takes_alpha1: bool = True

    @property
    def is_built_in(self) -> bool:
        """Whether it is the paper's law, the only one that has w and z."""
        return self.name == BUILT_IN

    @property
    def is_distributed(self) -> bool:
        """Whether its agents talk to each other."""
        return self.name != CENTRALISED
