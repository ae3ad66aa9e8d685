"""The monitor's picture of the team, pieced together from the robots' reports."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from atf_ros.core.arrays import Array, Mask, carried_over
from atf_ros.core.graph import Graph
from atf_ros.core.laws.layout import Layout, key_number
from atf_ros.core.readings import READING
from atf_ros.core.separation import least_separation
from atf_ros.nodes.messages import reports
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.results.sample import Sample, TeamState
from atf_ros.robots import supervisor
from atf_ros.scenario.model import Scenario
from atf_ros.views.scene import Instant

#: Rates are averaged over about this many of a robot's reports.
_WINDOW = 15


class TeamView:
    """Holds the newest report of every robot. Arrays have a row for each robot."""

    def __init__(self, scenario: Scenario, swarm: str) -> None:
        self.scenario = scenario
        self.costs = scenario.costs.select(scenario.everyone)
        self.costs.follow_world(())
        self._multipliers = self.costs.multipliers.copy()
        self._gradients = np.full_like(scenario.reference, np.nan)
        self.x, self.heading = scenario.start.copy(), scenario.heading.copy()
        self.u = scenario.reference.copy()
        self.offset = np.zeros((scenario.size, 2 * scenario.aggregate_size))
        self.estimates = self.costs.phi(self.x).copy()  # each robot's s
        self.graph = scenario.graph  # the links at present, which the next three describe
        self.link_up: Mask = np.full(len(scenario.graph.source), bool(swarm))
        self.link_silence: Array = np.zeros(len(scenario.graph.source))  # s
        self.link_delivery: Array = np.ones(len(scenario.graph.source))  # the share that arrives
        self.agents: dict[int, deque[reports.AgentReport]] = {}
        self.controllers: dict[int, reports.ControllerReport] = {}
        self.heard_at = np.full(scenario.size, -math.inf)
        self.mismatched: set[int] = set()  # robots that run another team definition
        self.builds: dict[int, tuple[str, str]] = {}  # each robot's release and ROS distribution
        self._messages = 0
        self._signals: dict[str, Array] = {}
        self._recorded = Layout(has_flags=False)
        self._swarm = swarm
        between_reports = max(reports.report_period(scenario.size), 1.0 / scenario.rates.min())
        self._missing_after = max(scenario.lost_after, 3.0 * between_reports)
        self._team = team_fingerprint(scenario)
        self._index = {name: robot for robot, name in enumerate(scenario.names)}
        # A simulated swarm is known to start as the scenario says.
        self._taking_part: Mask = np.full(scenario.size, bool(swarm))
        self._resting: Mask = np.zeros(scenario.size, dtype=bool)
        self._constrained: Mask = np.zeros(scenario.size, dtype=bool)
        self._separation = self._clearance = math.inf

    def take_report(self, text: str, now: float) -> None:
        """Take in a message of the status topic, unless it is another team's or malformed."""
        report = reports.decode(text, reports.AgentReport, reports.ControllerReport)
        try:
            if report is None or report.swarm != self._swarm or report.robot not in self._index:
                return
            if isinstance(report, reports.AgentReport):
                self._take_agent(self._index[report.robot], report, now)
            elif isinstance(report, reports.ControllerReport):
                self._take_controller(self._index[report.robot], report)
        except (ValueError, TypeError):
            return

    def take_truth(self, numbers: Sequence[float]) -> None:
        """Take in the simulator's least separation and clearance, states and headings."""
        end = 2 + self.x.size
        self._separation = min(self._separation, numbers[0])
        self._clearance = min(self._clearance, numbers[1])
        self.x = np.array(numbers[2:end]).reshape(self.x.shape)
        self.heading = np.array(numbers[end:])

    def present(self, now: float) -> Mask:
        """Whether each robot has reported within `lost_after`, or three report periods."""
        return now - self.heard_at < self._missing_after

    def state(self, time: float, now: float) -> TeamState:
        """Return the team at `time` from the start, which is `now` on the monitor's clock."""
        if self.scenario.radio is not None:
            self._relink()
        graph = self.graph
        present = self.present(now)
        active = self._taking_part & present
        self.costs.clock.now = time if self._swarm else self._time_since_release(active, now)
        is_mobile = self.scenario.plants is None
        if is_mobile and not self._swarm:
            self._separation = least_separation(self.x[sorted(self.controllers)])
        separation, self._separation = self._separation, math.inf
        clearance, self._clearance = self._clearance, math.inf
        between_active = active[graph.source] & active[graph.target]
        return TeamState(
            time,
            self.x.copy(),
            self.heading.copy(),
            np.where(active[:, None], self.u, self.x) if is_mobile else self.u.copy(),
            self.offset.copy() if self.scenario.chosen_law.is_built_in else None,
            active,
            self._resting.copy(),
            self._constrained.copy(),
            self.link_up & between_active,
            delivery=float(self.link_delivery[between_active].mean())
            if between_active.any()
            else 1,
            separation=separation,
            clearance=clearance,
            hindrances={
                r: report.hindrance for r, report in self.controllers.items() if report.hindrance
            },
            faults=self._reasons(supervisor.FAULT),
            holding=self._reasons(supervisor.HOLDING) | self._reasons(supervisor.WAITING),
            messages=self._messages,
            graph=graph,
            multipliers=self._multipliers.copy(),
            gradients=self._gradients.copy(),
            unread={
                robot: str(history[-1].unread)
                for robot, history in self.agents.items()
                if history and history[-1].unread and present[robot]
            },
            estimates=self.estimates.copy(),
            signals={key: rows.copy() for key, rows in self._signals.items()},
            incomplete=not self._swarm
            and any(
                report.state == supervisor.WAITING and present[robot]
                for robot, report in self.controllers.items()
            ),
        )

    @property
    def moving_links(self) -> Array | None:
        """Rows of source and target, if the links are by range."""
        if self.scenario.radio is None:
            return None
        return np.column_stack((self.graph.source, self.graph.target))

    def instant(self, sample: Sample) -> Instant:
        """Return what there is to draw of a sample."""
        state = sample.state
        with np.errstate(all="ignore"):
            contributions = self.costs.phi(state.x)
        return Instant(
            state.x, state.heading, state.u, state.active, state.link_up, sample.targets,
            state.constrained, self.link_delivery, contributions, self.estimates,
            links=self.moving_links,
        )  # fmt: skip

    def stopped_by_event(self, robot: int) -> bool:
        """Whether a simulated robot's agent is absent, so that its controller waits in vain."""
        return bool(self._swarm) and self.agents[robot][-1].reason == reports.BY_EVENT

    def tick_rate(self, robot: int) -> tuple[float, float]:
        """Return a robot's recent rate in Hz, and the share of its due ticks that were on time."""
        first, last = self.agents[robot][0], self.agents[robot][-1]
        span, rate = last.uptime - first.uptime, float(self.scenario.rates[robot])
        if span < 1.0:
            return rate, 1.0
        on_time = (last.ticks_on_time - first.ticks_on_time) / (span * rate)
        return (last.ticks - first.ticks) / span, min(on_time, 1.0)

    def ticks_on_time(self) -> float:
        """Return the share of the whole team's due ticks that have been on time."""
        newest = {robot: history[-1] for robot, history in self.agents.items()}
        due = sum(report.uptime * self.scenario.rates[robot] for robot, report in newest.items())
        on_time = sum(report.ticks_on_time for report in newest.values())
        return min(float(on_time / due), 1.0) if due >= 1.0 else 1.0

    def _reasons(self, state: str) -> dict[int, str]:
        return {r: report.reason for r, report in self.controllers.items() if report.state == state}

    def _time_since_release(self, active: Mask, now: float) -> float:
        """The time that real robots' costs see, which began at atf go and not with the monitor."""
        times = [
            history[-1].time + now - self.heard_at[robot]
            for robot, history in self.agents.items()
            if active[robot] and history[-1].time > 0.0
        ]
        return float(np.median(times)) if times else 0.0

    def _take_agent(self, robot: int, report: reports.AgentReport, now: float) -> None:
        if build := report.build():
            self.builds[robot] = build
        if report.team != self._team:
            self.mismatched.add(robot)
            return
        self.mismatched.discard(robot)
        history = self.agents.setdefault(robot, deque(maxlen=_WINDOW))
        if history and report.uptime < history[-1].uptime:
            history.clear()
        self._messages += max(_sent(report) - (_sent(history[-1]) if history else 0), 0)
        history.append(report)
        self.heard_at[robot] = now
        for key, value in dict(report.signals or {}).items():
            with suppress(ValueError, TypeError):
                self._take_signal(robot, key, np.array(value, dtype=float))
        if report.target is not None and self.costs.targets is not None:
            self.costs.targets[robot] = report.target
        if report.state == supervisor.STOPPED:
            # A simulated robot that has yet to tick is about to start as the scenario says.
            self._taking_part[robot] &= bool(self._swarm) and not (report.ticks or report.unread)
            return
        self._taking_part[robot] = bool(self._swarm) or robot in self.controllers
        self._resting[robot] = report.resting and report.state == supervisor.RESTING
        self.estimates[robot] = report.estimate
        if self.scenario.chosen_law.is_built_in:
            self.offset[robot] = report.offset
        if report.multipliers is not None:
            self._multipliers[robot] = report.multipliers
        if report.gradient is not None:
            self._gradients[robot] = report.gradient
        if self._swarm and report.uptime < 1.0 and not any(report.up):
            return
        self.u[robot] = report.reference
        if self.scenario.radio is None:
            self._take_links(robot)

    def _take_signal(self, robot: int, key: str, value: Array) -> None:
        if key not in self._signals:
            self._recorded.add(key_number(key), value.shape)  # It holds them to the law's limits.
            self._signals[key] = np.full((self.scenario.size, *value.shape), np.nan)
        self._signals[key][robot] = value
        if key.startswith(READING) and (name := key[len(READING) :]) in self.costs.data:
            # The first reading may be the first to show the entry's shape.
            if self.costs.data[name].shape[1:] != value.shape:
                self.costs.set_entry(name, self._signals[key].copy())
            self.costs.data[name][robot] = value

    def _take_links(self, robot: int) -> None:
        history, links = self.agents[robot], self.graph.links_into(robot)
        last = history[-1]
        first = next(report for report in history if report.peers == last.peers)
        self.link_up[links], self.link_silence[links] = last.up, last.silence
        if last.uptime - first.uptime >= 1.0:
            sent = (last.uptime - first.uptime) * self.scenario.rates[self.graph.source[links]]
            arrived = np.subtract(last.received, first.received)
            share = arrived / sent
            if last.numbered is not None and first.numbered is not None:
                sent = np.subtract(last.numbered, first.numbered)
                share = np.where(sent > 0, arrived / np.maximum(sent, 1), last.up)
            self.link_delivery[links] = np.minimum(share, 1.0)

    def _relink(self) -> None:
        """Piece the graph together from the neighbours that each robot last reported."""
        size, former = self.scenario.size, self.graph
        peers = {robot: history[-1].peers or [] for robot, history in self.agents.items()}
        ends = [(peer, robot) for robot in peers for peer in peers[robot] if peer in range(size)]
        source, target = np.reshape(ends, (-1, 2)).T
        self.graph = graph = Graph(size, source, target, 1.0)
        rows = former.find(graph.source, graph.target)
        self.link_up, self.link_silence = np.zeros(len(rows), dtype=bool), np.zeros(len(rows))
        self.link_delivery = carried_over(self.link_delivery, rows, 1.0)
        for robot in peers:
            with suppress(ValueError, TypeError):
                self._take_links(robot)

    def _take_controller(self, robot: int, report: reports.ControllerReport) -> None:
        if report.pose is not None and not self._swarm:
            if (plants := self.scenario.plants) is None:
                self.x[robot], self.heading[robot] = report.pose[:2], report.pose[2]
            else:
                self.x[robot, : plants.state_sizes[robot]] = report.pose
        report.battery = None if report.battery is None else float(report.battery)
        self.controllers[robot] = report
        self._constrained[robot] = report.constrained


def _sent(report: reports.AgentReport) -> int:
    """A robot of an earlier release does not count its estimates, and sends one at each tick."""
    return int(report.ticks if report.sent is None else report.sent)
