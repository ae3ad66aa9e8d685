"""The law in discrete time: one agent in a robot's node, the whole team in the simulator."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from atf_ros.core.aggregate import RecentNormals
from atf_ros.core.arrays import Array, Mask, row_norms
from atf_ros.core.costs import Costs
from atf_ros.core.domain import Domain
from atf_ros.core.law import SteadyState, descend, estimate, step_integral
from atf_ros.core.links import Links, Messages
from atf_ros.core.readings import READING
from atf_ros.core.restraints import Restraints
from atf_ros.core.trackers import Tracker
from atf_ros.core.trigger import Trigger

#: A late tick counts as at most this many periods, so that a stall cannot cause a large step.
MAX_STEP_PERIODS = 2.0


class Agents:
    """Holds u, and through the tracker w and z, for the agents held here."""

    def __init__(
        self,
        costs: Costs,
        tracker: Tracker,
        alpha1: float,
        u: Array,
        plant: SteadyState | None = None,
        restraints: Restraints | None = None,
        integral: float = 0.0,
        domain: Domain | None = None,
        trigger: Trigger | None = None,
    ) -> None:
        self.costs = costs
        self.tracker = tracker
        self.alpha1 = alpha1
        self.plant = plant
        self.restraints = restraints
        self.integral = integral
        self.domain = domain
        self.trigger = trigger
        self.sending: Mask | None = None  # who has a message after the last tick; None is everyone
        self.drift: Array | None = np.zeros_like(u) if integral else None  # v, the integral term
        self.u: Array = u.copy()
        self.reference: Array = u.copy()  # what the plant is given: u, unless holding still
        self.estimates: Array = np.zeros_like(tracker.offset)  # y
        self.posts: Array | None = None  # what a `Law` sends of its own, (n, width)
        self.signals: dict[str, Array] = {}  # what it has recorded, (n, ...) by key
        self.faults: dict[int, str] = {}  # why it has failed, by row
        self.unread: dict[int, str] = {}  # the topic that an agent has no reading of, by row
        self.gradient: Array = np.zeros_like(u)  # of the team cost by u, as each agent estimates it
        self._normals = RecentNormals()
        self._longest_step = MAX_STEP_PERIODS * tracker.links.period[:, None]
        self._longest_common_step = float(self._longest_step.min())

    @property
    def absent(self) -> Mask | None:
        """Which agents take no part, for a failed law or for lack of a reading; None if none."""
        if not (self.faults or self.unread):
            return None
        absent = np.zeros(len(self.u), dtype=bool)
        absent[[*self.faults, *self.unread]] = True
        return absent

    @property
    def resting(self) -> Mask:
        """Whether each agent is inside its hold band."""
        if self.restraints is None:
            return np.zeros(len(self.u), dtype=bool)
        return self.restraints.resting

    def tick(
        self,
        x: Array,
        elapsed: float | Array,
        now: float,
        due: Mask | None = None,
        halted: Mask | bool = False,
    ) -> None:
        """Advance by `elapsed` seconds, one length or (n, 1), from the measured states x.

        `receive` new messages first. Afterwards send `reference` to the plant, and for
        those that are `sending`, `estimates` and the tracker's fields to the neighbours. Agents
        that are not `due` skip this tick; `halted` ones keep tracking but stay where they are.
        """
        tracker = self.tracker
        step: float | Array
        if isinstance(elapsed, np.ndarray):
            step = np.clip(elapsed, 0.0, self._longest_step)
        else:
            step = min(max(elapsed, 0.0), self._longest_common_step)
        if (absent := self.absent) is not None:
            due = ~absent if due is None else due & ~absent
        if due is not None:
            step = step * due[:, None]
        tracker.mix(self.estimates, step, now)
        holding = tracker.stalled
        if halted is not False:
            holding = np.full(len(x), halted) | (False if holding is None else holding)
        estimates, u, reference = self._step_law(x, step, now, due, holding)
        if self.plant is not None and np.isnan(u).any():
            self.plant.require_steady_state(self.u)
        if holding is not None:
            u = np.where(holding[:, None], self.u, u)
            reference = np.where(holding[:, None], x, reference) if self.plant is None else u
        if due is not None:
            estimates = np.where(due[:, None], estimates, self.estimates)
            u = np.where(due[:, None], u, self.u)
            reference = np.where(due[:, None], reference, self.reference)
        if self.costs.aggregate is not None:
            self._step_multipliers(estimates, step, holding)
        if self.drift is not None:
            moved = (u - self.u) * (np.asarray(step) > 0.0)
            if self.restraints is not None:
                moved[self.restraints.taut] = 0.0  # Anti-windup: lag is not the goal's motion.
            self.drift = step_integral(self.costs, self.integral, self.drift, u, moved, step)
        self.sending = due
        if self.trigger is not None:
            # Where something holds u back, the gradient says little of the distance to go.
            speed = row_norms(u - self.u) / np.maximum(np.ravel(step), 1e-9)
            slope = np.minimum(speed / self.alpha1, row_norms(self.gradient))
            self.sending = self.trigger.choose(estimates, slope, now, due)
        if (absent := self.absent) is not None:
            self.sending = ~absent if self.sending is None else self.sending & ~absent
            reference = np.where(absent[:, None], x, reference) if self.plant is None else reference
        tracker.share(estimates, self.sending)
        self.estimates, self.u, self.reference = estimates, u, reference

    def _step_law(
        self, x: Array, step: float | Array, now: float, due: Mask | None, holding: Mask | None
    ) -> tuple[Array, Array, Array]:
        """Return y, u and the reference after this tick, for agents that are free to move."""
        tracker = self.tracker
        estimates, gradient = estimate(self.domain or self.costs, x, tracker.offset, tracker.weight)
        self.gradient = gradient if self.plant is None else self.plant.pull_back(self.u, gradient)
        u = descend(self.costs, self.u, -self.alpha1 * self.gradient, self.drift, step)
        if self.restraints is not None:
            u = self.restraints.apply(self.costs, u, x, gradient, step, self.drift)
        if self.domain is not None:
            u = self.domain.confine(u, self.u, x, estimates[:, : estimates.shape[1] // 2])
        if self.restraints is not None or self.domain is not None:
            u = self.costs.project(u)  # They draw u toward x, which may be out of bounds.
        return estimates, u, u

    def _step_multipliers(
        self, estimates: Array, step: float | Array, holding: Mask | None
    ) -> None:
        costs = self.costs
        assert costs.aggregate is not None
        sigma = estimates[:, : estimates.shape[1] // 2]
        pressures, share = costs.pressures(sigma), np.minimum(costs.aggregate.rate * step, 1.0)
        if costs.aggregate.has_own:
            normals = costs.margins(sigma).normals
            pressures[self._normals.swinging(normals, costs.multipliers, share)] = 0.0
        change = pressures - costs.multipliers
        if self.restraints is not None:
            change[self.restraints.winding_up(change, costs.aggregate.stiffness)] = 0.0
        if holding is not None:
            change[holding] = 0.0
        costs.multipliers = costs.multipliers + share * change

    def take_readings(self, rows: Mapping[str, Array]) -> None:
        """Go by these readings, with a row for each agent, and record them."""
        for key, values in rows.items():
            self.costs.set_entry(key, values.copy())
            self.signals[READING + key] = values

    def receive(self, messages: Messages, now: float) -> None:
        """Take in the neighbours' messages."""
        self.tracker.receive(messages, now)

    def relink(self, links: Links) -> None:
        """Go on with other links."""
        self.tracker.relink(links)

    def restart(self, agents: Mask, x: Array, now: float) -> None:
        """Start some agents again from where they stand, with no memory."""
        self.tracker.forget(agents, now)
        self.costs.multipliers[agents] = 0.0
        if self.trigger is not None:
            self.trigger.forget(agents)
        if self.plant is None:
            self.u[agents] = self.reference[agents] = x[agents]
        if self.drift is not None:
            self.drift[agents] = 0.0
        if self.restraints is not None:
            self.restraints.resting[agents] = False

    def aggregate_estimates(self) -> Array:
        """Return each agent's estimate of σ, (n, d). It is NaN for a law that has none."""
        return self.estimates[:, : self.estimates.shape[1] // 2]

    def goals(self, from_estimates: Callable[[Array], Array]) -> Array:
        """Return where the robots are bound, (n, 2), given how to find that from the paper's y."""
        return from_estimates(self.estimates)

    def offsets(self, x: Array) -> Array | None:
        """Return (w, z) = y - (φ, ∇₂f), (n, 2d), at the last tick's x. Other laws have none."""
        if self.tracker.weight is None:
            return self.tracker.offset
        s = self.estimates[:, : self.estimates.shape[1] // 2]
        costs = self.domain or self.costs
        return self.estimates - np.hstack((costs.phi(x), costs.gradients(x, s)[1]))
