"""The stepped engine: the robots' own agents, as fast as possible."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.core.laws.shipped import CentralisedAgents
from atf_ros.core.readings import NOT_FINITE
from atf_ros.results.sample import TeamState
from atf_ros.robots.supervisor import FAULT, HOLDING, WAITING
from atf_ros.scenario.assembly import (
    apply_change,
    fleet_of,
    make_agents,
    make_links,
    moved_intruders,
)
from atf_ros.scenario.model import Event, Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.sim.network import make_network
from atf_ros.sim.robot_world import RobotWorld, needs_robots
from atf_ros.sim.worlds import IdealWorld, PlantWorld, World

#: Links by radio range are reviewed with this period, in s.
_RADIO_PERIOD = 0.25


class SteppedEngine:
    """Steps a whole team at the rate of its fastest agent."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._rate = float(scenario.rates.max())
        self.resolution = 0.5 / self._rate
        self._in_step = bool(scenario.rates.min() == self._rate)
        self.agents = make_agents(scenario, scenario.everyone)
        self.costs = self.agents.costs
        self.timeline = Timeline(scenario)
        self._network = make_network(scenario, self.agents)
        self.world = _make_world(scenario, self.timeline)
        self._step = self._messages = 0
        self._graph = scenario.graph
        self._steps_a_review = max(1, round(_RADIO_PERIOD * self._rate))
        self._active: Mask | None = None  # None while everyone is
        self._ticked_at = np.zeros(scenario.size)
        self._is_playing = True  # whether the timeline has more to come
        self._apply([])
        self._tick(0.0)

    def advance_to(self, time: float, interrupted: Callable[[], bool] = lambda: False) -> None:
        """Take at least one step, and stop at the step nearest to `time`, or `interrupted`."""
        period = 1.0 / self._rate
        for _ in range(max(1, round(time * self._rate) - self._step)):
            self.world.step(self.agents.reference, self._active, period)
            self._step += 1
            self._tick(period)
            if interrupted():
                break

    def is_resting(self, active: Mask) -> bool:
        """Return whether each of these robots that has a hold band is inside it."""
        has_band = fleet_of(self.scenario).column("hold") > 0.0
        return bool(self.agents.resting[active & has_band].all())

    def faults(self) -> dict[int, str]:
        """Return the robots that a fault has stopped, and why."""
        return self.world.reasons(FAULT) | self.agents.faults

    def state(self) -> TeamState:
        """Return the team as it is now."""
        agents, world = self.agents, self.world
        now = self._step / self._rate
        # At the start nobody has been heard yet, and each agent holds its u(0) in reserve.
        started = self._step > 0
        separation, clearance = world.take_gaps()
        return TeamState(
            time=now,
            x=world.x,
            heading=world.heading,
            u=agents.reference if started else agents.u,
            offset=agents.offsets(world.x),
            active=self._taking_part().copy(),
            resting=agents.resting,
            constrained=world.constrained,
            link_up=agents.tracker.up if started else ~self.timeline.cut,
            delivery=self._network.take_delivery(),
            separation=separation,
            clearance=clearance,
            hindrances=world.hindrances,
            multipliers=agents.costs.multipliers.copy(),
            gradients=agents.gradient,
            unread=dict(agents.unread),
            faults=self.faults(),
            first_touch=world.first_touch,
            estimates=agents.aggregate_estimates(),
            signals={key: rows.copy() for key, rows in agents.signals.items()},
            holding=world.reasons(HOLDING) | world.reasons(WAITING),
            messages=self._messages if self.scenario.chosen_law.is_distributed else None,
            graph=self._graph,
            incomplete=world.has_pose is not None and not world.has_pose.all(),
        )

    def _tick(self, period: float) -> None:
        agents, timeline, now = self.agents, self.timeline, self._step / self._rate
        self.costs.clock.now = now
        if self._is_playing:
            if events := timeline.advance(now):
                self._apply(events)
            timeline.move_targets(self.costs.targets, self.scenario.everyone)
            self._is_playing = not timeline.finished
        if self.scenario.sensors:
            self._sense()
        measured, active, due = self.world.measure(), timeline.active, self._active
        if self.world.has_pose is not None and not self.world.has_pose.all():
            active = due = self._taking_part()
        if isinstance(agents, CentralisedAgents):
            agents.present = self._taking_part()
        if (messages := self._network.collect(self._step, active)) is not None:
            agents.receive(messages, now)
            self.world.on_estimates(messages.links, agents.tracker.links.owner)
        if self.scenario.radio is not None and self._step % self._steps_a_review == 0:
            self._review_links(measured, now)
        if self._in_step:
            self.world.tick(agents, period, now, due)
        else:
            ticks = np.outer([self._step - 1, self._step], self.scenario.rates / self._rate)
            due = active & np.less(*np.floor(ticks + 1e-9))
            self.world.tick(agents, (now - self._ticked_at)[:, None], now, due)
            self._ticked_at[due] = now
        sending = agents.sending
        self._messages += len(active) if sending is None else int(np.count_nonzero(sending))
        self._network.send(self._step, sending, timeline.cut)

    def _sense(self) -> None:
        """Read the simulated world at the true states. Any other sensor reads its given value."""
        agents, sensors, keys = self.agents, self.scenario.sensors, self.scenario.costs.world_keys
        found = self.costs.sense(self.world.x, keys) if keys else {}
        agents.unread = {}
        for key, rows in found.items():
            is_finite = np.isfinite(rows).reshape(len(rows), -1).all(axis=1)
            for robot in np.flatnonzero(~is_finite).tolist():
                agents.unread[robot] = f"{sensors[robot][key].topic}: {NOT_FINITE}"
                rows[robot] = self.costs.data[key][robot]
        agents.take_readings(found)

    def _review_links(self, positions: Array, now: float) -> None:
        scenario = self.scenario
        assert scenario.radio is not None
        if (graph := scenario.radio.graph(positions, self._graph)) is not self._graph:
            self._graph = graph
            self.agents.relink(make_links(scenario, graph, scenario.everyone, now))
            self._network.relink(graph)
            self.timeline.relink(graph)

    def _taking_part(self) -> Mask:
        active, has_pose = self.timeline.active, self.world.has_pose
        if (absent := self.agents.absent) is not None:
            active = active & ~absent
        return active if has_pose is None else active & has_pose

    def _apply(self, events: list[Event]) -> None:
        for event in events:
            self.world.apply(event)
            if event.outcome is not None:
                former, self.scenario = self.scenario, event.outcome
                apply_change(self.agents, former, self.scenario, former.everyone)
                for robot in moved_intruders(former, self.scenario):
                    self.timeline.release_target(robot)
        starting = np.zeros(self.scenario.size, dtype=bool)
        starting[[event.robots[0] for event in events if event.action == "start"]] = True
        for robot in (event.robots[0] for event in events if event.action == "go"):
            starting[robot] |= robot in self.agents.faults
        if starting.any():
            self.agents.restart(starting, self.world.x, self._step / self._rate)
            self._network.restart(starting)
        active = self.timeline.active
        self._active = None if active.all() else active
        if self.scenario.plants is None:
            self.agents.reference[~active] = self.world.x[~active]


def _make_world(scenario: Scenario, timeline: Timeline) -> World:
    if scenario.plants is not None:
        return PlantWorld(scenario, scenario.plants)
    return RobotWorld(scenario, timeline) if needs_robots(scenario) else IdealWorld(scenario)
