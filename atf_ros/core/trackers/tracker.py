"""The interface that the trackers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, widened
from atf_ros.core.links import Links, Messages


class FieldForm(NamedTuple):
    """A field's row has a column for each entry of y if it `is_like_y`, and then some `more`."""

    is_like_y: bool
    more: int = 0


class Tracker(ABC):
    """Steps (w, z)' = -(1/α₂) Σⱼ a_ij (yᵢ - yⱼ) for the agents held here.

    A tick calls `receive`, then `mix` with the y of the tick before, then `share` with
    the new y. On a perfect network that is a forward-Euler step, whatever the tracker.

    Loading, tuning and `atf check` go by the declarations below, and never by a tracker's name.
    """

    #: Every link must have an opposite of the same weight.
    needs_two_way_links: ClassVar[bool] = False
    #: Each agent's weights in and out must have the same sum.
    needs_balanced_graph: ClassVar[bool] = False
    #: It has no `relink`, so it cannot follow links by range.
    needs_fixed_graph: ClassVar[bool] = True
    #: The team holds still while any robot or link is missing.
    needs_every_robot: ClassVar[bool] = False
    #: Late and lost messages leave no error in the average.
    exact_under_loss: ClassVar[bool] = False
    #: It implements `set_momentum`.
    supports_momentum: ClassVar[bool] = False
    #: It implements `set_integral`.
    supports_integral: ClassVar[bool] = False
    #: Under the trigger, it asks a neighbour to repeat a heartbeat that was lost.
    requests_heartbeats: ClassVar[bool] = False
    #: It is ratio consensus: y is divided by a `weight`, part of which is always in transit.
    divides_by_weight: ClassVar[bool] = False
    #: Whether `fields` has a row for each link, rather than for each agent.
    fields_per_link: ClassVar[bool] = False
    #: Its arrays whose rows begin with a column for each entry of y.
    _rows_like_y: ClassVar[tuple[str, ...]] = ()

    def __init__(self, links: Links, width: int, alpha2: float) -> None:
        """Start at w = z = 0. `width` is 2d, the length of y."""
        self.links = links
        self.alpha2 = alpha2
        self.offset: Array = np.zeros((links.agent_count, width))  # (w, z)
        self.weight: Array | None = None  # c (n, 1), by which y is divided, if there is one
        self.up: Mask = np.zeros(len(links), dtype=bool)
        self.stalled: Mask | None = None  # the agents that must hold still, if any
        self.heartbeat = 0.0  # s, for which triggered neighbours may be silent

    def set_integral(self, integral: float) -> None:  # noqa: B027
        """Add integral action of this rate, in 1/s, if this tracker supports it."""

    def set_momentum(self, momentum: float) -> None:  # noqa: B027
        """Add heavy-ball momentum with this β, if this tracker supports it."""

    def set_heartbeat(self, heartbeat: float) -> None:
        """Allow for agents that send only when triggered, or else every `heartbeat` seconds."""
        self.heartbeat = heartbeat

    def widen(self, extra: int) -> None:
        """Track `extra` more numbers, before the others, as if they had been zero all along."""
        for name in ("offset", *self._rows_like_y):
            setattr(self, name, widened(getattr(self, name), extra))

    def relink(self, links: Links) -> Indices:
        """Go on with other links between the same agents. Return each one's former row, or -1."""
        raise NotImplementedError(f"{type(self).__name__} needs a fixed graph")

    def receive(self, messages: Messages, now: float) -> Messages:
        """Take in messages, which may be late, repeated or out of order. Return the new ones."""
        messages, restarted = self.links.admit(messages, now)
        self._take(messages, restarted)
        return messages

    @abstractmethod
    def _take(self, messages: Messages, restarted: Indices | None) -> None:
        """Take in new messages: at most one for each link."""

    @abstractmethod
    def mix(self, estimates: Array, step: float | Array, now: float) -> None:
        """Update `offset`, `up` and `stalled` over `step` seconds: one length, or (n, 1)."""

    def trigger_error(self, estimates: Array, change: Array) -> Array:
        """Return the error (n, 2d) that the trigger tests, given the change in y since it sent."""
        return change

    def must_send(self, now: float) -> Mask:
        """Return which triggered agents must send for the tracker's own sake."""
        return np.zeros(self.links.agent_count, dtype=bool)

    def share(self, estimates: Array, sending: Mask | None) -> None:  # noqa: B027
        """Bring `fields` up to date with the y that some agents, or all, are about to send."""

    def fields(self) -> tuple[Array, ...]:
        """Return what is sent along with y, as two-dimensional arrays."""
        return ()

    def field_forms(self) -> tuple[FieldForm, ...]:
        """Describe each of the `fields`."""
        return ()

    def forget(self, agents: Mask, now: float) -> None:
        """Wipe the memory of some agents, as a restart does."""
        self.offset[agents] = 0.0
        self.up[agents[self.links.owner]] = False
        self.links.forget(agents[self.links.owner], now)

    def missing_peer(self, agent: int) -> int | None:
        """Return the team member whose silence stalls `agent`, if a single one does."""
        return None

    def _stall_the_isolated(self) -> None:
        self.stalled = None
        if np.count_nonzero(self.up) < len(self.up):
            isolated = self.links.needs_neighbour.copy()
            isolated[self.links.owner[self.up]] = False
            self._stall(isolated)

    def _stall(self, agents: Mask) -> None:
        self.stalled = agents if np.count_nonzero(agents) else None
