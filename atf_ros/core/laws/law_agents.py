"""Runs a `Law` for the agents held here, with the network and the limits of the built-in law."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, Indices, Mask, carried_over, widened
from atf_ros.core.costs import Costs
from atf_ros.core.domain import Domain
from atf_ros.core.law import estimate
from atf_ros.core.laws.hangs import HangWatch, Hung
from atf_ros.core.laws.interface import SIGMA, Law
from atf_ros.core.laws.layout import Entry, Layout, key_number
from atf_ros.core.laws.local_costs import LocalCosts
from atf_ros.core.laws.restraints import LawRestraints
from atf_ros.core.laws.view import Agent, Neighbour, shaped
from atf_ros.core.links import Links, Messages
from atf_ros.core.trackers import Tracker
from atf_ros.exceptions import UserCodeError

#: The `dt` of a tick in which no time passes for the law. It may still divide by it.
_NO_TIME = 1e-9
#: Stands for the key of the paper's (s, r), where they are needed whatever the law.
_PAPERS_ESTIMATES = 0


class LawAgents(Agents):
    """Calls one instance of the law for each agent. One that fails is silent until `restart`.

    The tracker has a column for each number that is averaged, and `posts` for each that is sent.
    A key that an agent has not used yet counts as zero, so all rows can grow at any time.
    """

    posts: Array

    def __init__(
        self,
        costs: Costs,
        tracker: Tracker,
        u: Array,
        plant: Any,
        make: Callable[[], Law],
        names: Sequence[str],
        held: Indices,
        seed: int,
        aggregate_size: int,
    ) -> None:
        """`names` are the whole team's, of which the sorted indices `held` are run here."""
        super().__init__(costs, tracker, 0.0, u, plant)
        self.aggregate_size, self._make, self._names = aggregate_size, make, names
        self.limits: LawRestraints | None = None
        self.barrier: Domain | None = None
        self.watch = HangWatch()
        self.local = LocalCosts(costs, self._sigma_given)
        self.averaged, self.posted, self._recorded = Layout(False), Layout(True), Layout(False)
        self._values, self.posts = np.zeros((2, len(u), 0))
        self._heard = np.zeros((len(tracker.links), 0))
        self._laws: list[Law | None] = [None] * len(u)
        self._agents = [
            Agent(self, row, name, np.random.default_rng([seed, zlib.crc32(name.encode())]))
            for row, name in enumerate(names[robot] for robot in held)
        ]
        self._sizes = list(zip(costs.state_sizes.tolist(), costs.input_sizes.tolist(), strict=True))
        self._neighbours: list[list[Neighbour]] | None = None
        self._now, self._identity = 0.0, np.eye(u.shape[1])
        self._asked = u.copy()

    @property
    def resting(self) -> Mask:
        return super().resting if self.limits is None else self.limits.resting

    def track_gradient(self) -> None:
        """Also track the paper's estimates, for a route's goal or a verdict without the cost."""
        self.add_key(self.averaged, _PAPERS_ESTIMATES, (2 * self.aggregate_size,))

    def change_law(self, make: Callable[[], Law]) -> None:
        """Give each running law the attributes in which a new instance differs from an old one.

        Those are its parameters, and what follows from them. The rest is its memory, which stays.
        """
        former, self._make = self._make, make
        differences = _differences(former(), former(), make())
        for law in [each for each in self._laws if each is not None and differences]:
            fresh = make()
            for name in differences:
                setattr(law, name, getattr(fresh, name))

    def receive(self, messages: Messages, now: float) -> None:
        admitted = self.tracker.receive(messages, now)
        if self.posted.width:
            self._heard[admitted.links] = admitted.posts

    def relink(self, links: Links) -> None:
        self._heard = carried_over(self._heard, self.tracker.relink(links), 0.0)

    def restart(self, agents: Mask, x: Array, now: float) -> None:
        super().restart(agents, x, now)
        self._values[agents] = self.posts[agents] = 0.0
        for row in np.flatnonzero(agents).tolist():
            self._laws[row] = None
            self.faults.pop(row, None)

    def offsets(self, x: Array) -> None:
        return None

    def aggregate_estimates(self) -> Array:
        shape, entry = (self.aggregate_size,), self.averaged.entries.get(key_number(SIGMA))
        if entry is not None and entry.shape == shape:
            return self.estimates[:, entry.columns]
        if SIGMA in self.signals and self.signals[SIGMA].shape[1:] == shape:
            return self.signals[SIGMA].copy()
        return np.full((len(self.u), *shape), np.nan)

    def goals(self, from_estimates: Callable[[Array], Array]) -> Array:
        """A law whose u does not depend on the last u names its goal. Any other descends."""
        if (entry := self.averaged.entries.get(_PAPERS_ESTIMATES)) is None or self.limits is None:
            return self._asked
        descending = from_estimates(self.estimates[:, entry.columns])
        return np.where(self.limits.names_goal[:, None], self._asked, descending)

    def average(self, row: int, key: str, value: Array) -> Any:
        """Take one agent's own value, and return its estimate of the mean."""
        shape, columns, _ = self._entry(self.averaged, key, value.shape)
        tracker, own = self.tracker, value.ravel()
        self._values[row, columns] = own
        mean = tracker.offset[row, columns] + own
        return shaped(mean if tracker.weight is None else mean / tracker.weight[row, 0], shape)

    def send(self, row: int, key: str, value: Array) -> None:
        """Put a value in one agent's messages."""
        _, columns, flag = self._entry(self.posted, key, value.shape)
        self.posts[row, columns], self.posts[row, flag] = value.ravel(), 1.0

    def record(self, row: int, key: str, value: Array) -> None:
        """Keep one agent's newest value."""
        self._entry(self._recorded, key, value.shape)
        if key not in self.signals:
            self.signals[key] = np.full((len(self.u), *value.shape), np.nan)
        self.signals[key][row] = value

    def neighbours_of(self, row: int) -> list[Neighbour]:
        """Return the far ends of one agent's links that are up."""
        if self._neighbours is None:
            links, up = self.tracker.links, self.tracker.up
            self._neighbours = [[] for _ in self._agents]
            columns = links.owner, links.peer, links.weight, self._now - links.heard_at
            rows = zip(*(column[up].tolist() for column in columns), self._heard[up], strict=True)
            for owner, peer, weight, age, values in rows:
                neighbour = Neighbour(self._names[peer], weight, age, self.posted.entries, values)
                self._neighbours[owner].append(neighbour)
        return self._neighbours[row]

    def steady_state_jacobian(self, row: int, u: Array) -> Array:
        """Return one agent's ∂h/∂u."""
        if self.plant is None:
            return self._identity.copy()
        plants: Any = self.plant
        return plants.jacobian(row, u)

    def add_key(self, layout: Layout, number: int, shape: tuple[int, ...]) -> None:
        """Grow every row that has this layout."""
        extra = layout.add(number, shape)
        if layout is self.averaged:
            self.tracker.widen(extra)
            self._values, self.estimates = (
                widened(a, extra) for a in (self._values, self.estimates)
            )
        elif layout is self.posted:
            self.posts, self._heard = widened(self.posts, extra), widened(self._heard, extra)

    def _entry(self, layout: Layout, key: str, shape: tuple[int, ...]) -> Entry:
        if (number := key_number(key)) not in layout.entries:
            self.add_key(layout, number, shape)
        if (entry := layout.entries[number]).shape != shape:
            raise ValueError(f"{key!r} has had shape {entry.shape}, and cannot change to {shape}")
        return entry

    def _sigma_given(self, phi: Array) -> Array | None:
        entry, tracker = self.averaged.entries.get(key_number(SIGMA)), self.tracker
        if entry is None or entry.shape != phi.shape[1:]:
            recorded = self.aggregate_estimates()
            return recorded if np.isfinite(recorded).all() else None
        sigma = tracker.offset[:, entry.columns] + phi
        return sigma if tracker.weight is None else sigma / tracker.weight

    def _step_law(
        self, x: Array, step: float | Array, now: float, due: Mask | None, holding: Mask | None
    ) -> tuple[Array, Array, Array]:
        steps = np.zeros(len(x)) + np.ravel(step)
        if holding is not None:
            steps[holding] = 0.0
        self._now, self._neighbours = now, None
        self.local.move_to(x)
        asked = self._call_laws(x, steps.tolist(), due)
        if not steps.all():
            asked[steps == 0.0] = self.u[steps == 0.0]
        tracker = self.tracker
        if (entry := self.averaged.entries.get(_PAPERS_ESTIMATES)) is not None:
            offset = tracker.offset[:, entry.columns]
            y, gradient = estimate(self.barrier or self.costs, x, offset, tracker.weight)
            self.gradient = (
                gradient if self.plant is None else self.plant.pull_back(self.u, gradient)
            )
            self._values[:, entry.columns] = (
                y if tracker.weight is None else y * tracker.weight
            ) - offset
        estimates = tracker.offset + self._values
        if tracker.weight is not None:
            estimates /= tracker.weight
        return estimates, *self._restrained(self.costs.project(asked), x, steps[:, None])

    def _restrained(self, u: Array, x: Array, steps: Array) -> tuple[Array, Array]:
        """Return u and the reference."""
        limits, barrier = self.limits, self.barrier
        if limits is not None:
            self._asked = np.where(steps > 0.0, u, self._asked)
            u = limits.apply(u, self.u, x, steps)
        if barrier is not None and np.isfinite(sigma := self.aggregate_estimates()).all():
            barrier.locate(x, sigma)
            u = barrier.confine(u, self.u, x, sigma)
        if limits is not None or barrier is not None:
            u = self.costs.project(u)
        if limits is None:
            return u, u
        return u, self.costs.project(np.where(limits.resting[:, None], x, u))

    def _call_laws(self, x: Array, steps: list[float], due: Mask | None) -> Array:
        """Return the u that each law asks for."""
        asked, given_x, given_u = self.u.copy(), x.copy(), self.u.copy()
        self.watch.follow_this_thread()
        for row in range(len(x)) if due is None else np.flatnonzero(due).tolist():
            agent, (n, m) = self._agents[row], self._sizes[row]
            agent._x, agent._u = given_x[row, :n], given_u[row, :m]
            if self._call_law(row, steps[row] or _NO_TIME):
                asked[row, :m] = agent._u
        # Writing into agent.u passes by the check that setting it has.
        if not np.isfinite(asked).all():
            for row in np.flatnonzero(~np.isfinite(asked).all(axis=1)).tolist():
                self.faults[row], asked[row] = (
                    self._at_step(row, "agent.u is not finite"),
                    self.u[row],
                )
        return asked

    def _call_law(self, row: int, dt: float) -> bool:
        agent, law, watch = self._agents[row], self._laws[row], self.watch
        try:
            try:
                watch.call = object()
                if law is None:
                    law = self._laws[row] = self._make()
                    law.start(agent)
                    self._keep_first_input(row)
                step: Callable[..., Any] = law.step
                returned = step(agent, dt)
            finally:
                watch.call = None
        except Hung:
            self.faults[row] = watch.reason
        except (Exception, SystemExit) as error:
            owner = "the law" if law is None else type(law).__name__
            described = UserCodeError.caused_by(error, owner)  # type: ignore[arg-type]
            self.faults[row] = str(described).partition("\n")[0]
        else:
            if returned is None:
                return True
            self.faults[row] = self._at_step(row, "step returned a value; set agent.u instead")
        return False

    def _keep_first_input(self, row: int) -> None:
        """The first tick has no length and moves nothing, but what `start` sets must count."""
        if np.isfinite(u := self._agents[row]._u).all():
            self.u[row, : len(u)] = u

    def _at_step(self, row: int, what: str) -> str:
        code = getattr(type(self._laws[row]).step, "__code__", None)  # type: ignore[union-attr]
        return f"{code.co_filename}:{code.co_firstlineno}: {what}" if code else what


def _differences(old: Law, twin: Law, new: Law) -> list[str]:
    """What differs even between twins, such as an unseeded generator, is no parameter."""

    def contents(law: Law, name: str) -> object:
        with suppress(Exception):  # The user's attribute may be anything.
            return pickle.dumps(getattr(law, name, None))
        return None

    return [
        name
        for name in vars(new)
        if (after := contents(new, name)) is None
        or contents(old, name) == contents(twin, name) != after
    ]
