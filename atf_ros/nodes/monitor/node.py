"""The monitor: measures, records and shows the team. No robot depends on it."""

from __future__ import annotations

import json
import math
import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray, String

from atf_ros.nodes.hosting.builds import mismatch
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.changes import SCRIPTED
from atf_ros.nodes.monitor.health import (
    ERROR,
    OK,
    OVERLOADED_BELOW,
    WARN,
    Diagnostics,
    Health,
    robot_health,
)
from atf_ros.nodes.monitor.intruders import Intruders
from atf_ros.nodes.monitor.parameters import TeamParameters
from atf_ros.nodes.monitor.rviz.clicks import follow_clicks
from atf_ros.nodes.monitor.rviz.initial_poses import relay_initial_poses
from atf_ros.nodes.monitor.rviz.publisher import RvizPublisher
from atf_ros.nodes.monitor.scene_source import SceneSource
from atf_ros.nodes.monitor.settings import PageSettings
from atf_ros.nodes.monitor.team_view import TeamView
from atf_ros.results.evaluation import Evaluator
from atf_ros.results.notes import closing_notes, dead_reckoning
from atf_ros.results.run_folder import create_run_folder, record_change
from atf_ros.results.sample import Sample
from atf_ros.results.trace import RunWriter
from atf_ros.scenario.assembly import moved_intruders
from atf_ros.scenario.timeline import Timeline
from atf_ros.views.live.address import parse_port, require_viser
from atf_ros.views.scene import Scene

if TYPE_CHECKING:
    from atf_ros.nodes.monitor.page_link import PageLink

SETTINGS = PageSettings

SAMPLE_PERIOD, HEALTH_PERIOD = 0.1, 0.5
_LESS_LOAD = "Lower the rate, run fewer robots, or close other programs."


def build(host: Host) -> list[list[AtfNode]]:
    """Make the monitor node."""
    return [[MonitorNode(host)]]


class MonitorNode(AtfNode):
    """Samples the team into a run folder. In a simulated swarm it also gives the verdict."""

    def __init__(self, host: Host) -> None:
        super().__init__("atf_monitor", host)
        assert isinstance(host.settings, PageSettings)
        self._settings = settings = host.settings
        scenario = self.scenario
        self._view = TeamView(scenario, settings.swarm)
        self._source = SceneSource(self, self._view)
        self._evaluator = Evaluator(scenario, self._view.costs, is_real=not settings.simulated)
        self._changes = ChangeLink(self)
        self._revision, self._current = self._changes.current
        self._team_parameters = TeamParameters(self, self._changes)
        self._timeline = Timeline(scenario)
        folder = settings.folder or create_run_folder(scenario, None, "monitor")
        self._writer = RunWriter(scenario, Path(folder))
        self._started: float | None = None  # on this node's clock
        self._time, self._made_at = 0.0, time.monotonic()
        self._status: str | None = None
        self._truths: object | None = None
        has_real_bases = not settings.simulated and scenario.plants is None
        self._dead_reckoning = dead_reckoning(scenario) if has_real_bases else []
        own_axes = ["x0", "x1", "x2"][: scenario.start.shape[1]]
        self._axes = ["x (m)", "y (m)"] if scenario.plants is None else own_axes

        self._errors = [
            self.create_publisher(Float64, topic, qos.RELIABLE)
            for topic in (topics.E_OPT, topics.E_WZ, topics.COST)
        ]
        self._diagnostics = Diagnostics(self)
        scene, intruders = Scene.of_scenario(scenario), None
        self._rviz = RvizPublisher(self, self._source, scene)
        if self._view.costs.targets is not None:
            intruders = Intruders(self, self._view.costs.targets)
            follow_clicks(self, intruders)
        if not settings.simulated:
            relay_initial_poses(self, self._view)
        self._page = self._serve_page(scene, intruders) if settings.view else None
        self.listen(String, topics.STATUS, self._on_status, qos.FROM_EVERYONE)
        if settings.simulated:
            self.listen(String, topics.START, lambda _: self._follow_simulator(), qos.LATCHED)
        self.every(SAMPLE_PERIOD, self._sample)
        self.every(HEALTH_PERIOD, self._rviz.show_ground, steady=True)
        self.every(HEALTH_PERIOD, self._publish_health, steady=True)

    def _serve_page(self, scene: Scene, intruders: Intruders | None) -> PageLink:
        port = parse_port(self._settings.view_port)
        require_viser()
        from atf_ros.nodes.monitor.page_link import PageLink

        return PageLink(self, self._source, scene, self._timeline, intruders, self._changes, port)

    def close(self) -> None:
        if self._evaluator.last is None:
            self._view.heard_at[:] = self.now() if self._settings.simulated else -math.inf
            self._observe()
        elif not self._settings.simulated:
            self._observe()  # A fault may have been reported since the last sample.
        assert self._evaluator.last is not None
        status = self._status or self._settled_status() or "interrupted"
        summary = self._evaluator.summary(status)
        summary["ticks_on_time"] = on_time = round(self._view.ticks_on_time(), 4)
        summary["notes"] = closing_notes(self._current, status, self._evaluator.last)
        if self._dead_reckoning:
            summary["dead_reckoning"] = self._dead_reckoning
            summary["notes"].append(
                f"The positions of {', '.join(self._dead_reckoning[:10])} are dead reckoning, from "
                "odometry alone. They and this verdict are as far off as it has drifted."
            )
        if (trouble := self.clock_trouble()) is not None:
            summary["notes"].append(f"At the end {trouble.reason.rstrip('?')}.")
        if missing := self._missing():
            summary["notes"].append(f"Nothing was heard from {', '.join(missing[:10])} at the end.")
        if on_time < OVERLOADED_BELOW:
            summary["notes"].append(
                f"The machine was overloaded: {on_time:.0%} of the ticks were on time. {_LESS_LOAD}"
            )
        if self._page is not None and self._page.steered and self._settings.simulated:
            summary["notes"].append("It was steered from the page, which its scenario leaves out.")
        self._writer.finish(summary)
        if self._page is not None:
            self._page.close(f"{status}. To see it again: atf view {self._writer.folder}")
        self.host.exit_status = int(status == "diverged")
        if not self._settings.progress:
            report = f"For the report: atf report {self._writer.folder}"
            sentences = [f"{status} after {self._time:.1f} s.", *summary["notes"], report]
            self.get_logger().info(" ".join(sentences))

    def _on_status(self, message: String) -> None:
        self._view.take_report(message.data, self.now())
        if self._settings.simulated and len(self._view.agents) == self.scenario.size:
            self._follow_simulator()

    def _follow_simulator(self) -> None:
        """Subscribe to the true poses, which tells a simulator that is waiting to start."""
        if self._truths is None:
            self._truths = self.listen(
                Float64MultiArray, topics.TRUTH, self._on_truth, qos.RELIABLE
            )

    def _on_truth(self, message: Float64MultiArray) -> None:
        if [dimension.label for dimension in message.layout.dim] != [self._settings.swarm]:
            return
        self._time = message.data[0]
        self._view.take_truth(message.data[1:])
        if self._started is None:
            self._started = self._view.heard_at[:] = self.now()
            self._sample()

    def _sample(self) -> None:
        if not self._settings.simulated:
            if self._started is None and self._view.state(0.0, self.now()).active.any():
                self._started = self.now()
            self._time = 0.0 if self._started is None else self.now() - self._started
        self._follow_changes()
        if self._started is None or self._status is not None:
            return
        sample = self._observe()
        for publisher, value in zip(self._errors, sample.errors, strict=True):
            if math.isfinite(value):
                publisher.publish(Float64(data=float(value)))
        self._rviz.show(sample)
        if self._page is not None:
            self._page.show(sample)
        if self._settings.simulated:
            self._status = self._verdict()
            if self._status is not None:
                self.host.ending.set()

    def _observe(self) -> Sample:
        self._timeline.advance(self._time)
        self._follow_changes()
        state = self._view.state(self._time, self.now())
        if self._settings.simulated:
            state.active &= self._timeline.active
        with np.errstate(over="ignore", invalid="ignore"):
            sample = self._evaluator.observe(state)
        self._writer.write(sample)
        return sample

    def _follow_changes(self) -> None:
        revision, scenario = self._changes.current
        if revision is self._revision:
            return
        added = [each for each in revision.overrides if each not in self._revision.overrides]
        if revision.id.startswith(SCRIPTED):
            added = [each for each in added if each not in revision.newest]
        if added and not revision.error:
            record_change(self._writer.folder, self._time, added)
        self._view.costs.adopt(self._current.costs, scenario.costs)
        for robot in moved_intruders(self._current, scenario):
            self._timeline.release_target(robot)
        self._revision, self._current = revision, scenario
        self._evaluator.change_to(scenario)
        self._team_parameters.follow(scenario)

    def _missing(self) -> list[str]:
        """Return the robots that should be taking part, and are not."""
        assert self._evaluator.last is not None
        expected = self._timeline.active if self._settings.simulated else True
        missing = expected & ~self._evaluator.last.state.active
        missing[[*self._evaluator.last.state.faults, *self._evaluator.last.state.unread]] = False
        return [self.scenario.names[robot] for robot in np.flatnonzero(missing)]

    def _is_premature(self) -> bool:
        """Whether a simulated swarm has more to come, or lacks a robot that it should have."""
        # An event's change takes a moment to come round.
        is_changing = self._revision.number < sum(bool(e.overrides) for e in self.scenario.events)
        return self._settings.simulated and (
            not self._timeline.finished or is_changing or bool(self._missing())
        )

    def _settled_status(self) -> str | None:
        if self._evaluator.verdict(more_to_come=True) == "diverged":
            return "diverged"
        return None if self._is_premature() else self._evaluator.settled_status()

    def _verdict(self) -> str | None:
        if not np.isfinite(self._view.x).all():
            return "diverged"  # The errors miss it, since an agent with no state takes no part.
        keep_running = self._settings.keep_running
        status = self._evaluator.verdict(more_to_come=keep_running or self._is_premature())
        if status is None and not keep_running and self._time >= self.scenario.duration:
            status = self._evaluator.final_status()
            if status not in ("diverged", "faulted") and self._missing():
                return "unsettled"
        return status

    def _publish_health(self) -> None:
        now, names = self.now(), self.scenario.names
        robots = {name: robot_health(self._view, robot, now) for robot, name in enumerate(names)}
        for robot, build in self._view.builds.items():
            if why := mismatch(*build):
                self.complain(f"build {build}", f"{names[robot]}: {why}")
                robots[names[robot]].values["software"] = why
                robots[names[robot]].level = max(robots[names[robot]].level, WARN)
        team = self._team_health(max(health.level for health in robots.values()))
        if self._page is not None:
            self._page.correct_reasons(robots)
            self._page.show_health(team, robots)
        self._diagnostics.publish(team, robots)
        if self._settings.progress:
            rows = [
                [name, health.level, health.state, health.reason, *position]
                for (name, health), position in zip(
                    robots.items(), self._shown_states(), strict=True
                )
            ]
            batteries = {
                names[robot]: report.battery
                for robot, report in self._view.controllers.items()
                if report.battery is not None
            }
            progress = {"team": vars(team), "robots": rows, "axes": self._axes}
            print(json.dumps({**progress, "batteries": batteries}), flush=True)

    def _shown_states(self) -> list[list[float]]:
        """Return the part of each state that the terminal has room for."""
        plants, states = self.scenario.plants, self._view.x[:, : len(self._axes)].tolist()
        if plants is None:
            return states
        return [x[:size] for x, size in zip(states, plants.state_sizes, strict=True)]

    def _team_health(self, worst: int) -> Health:
        sample = self._evaluator.last
        if (trouble := self.clock_trouble()) is not None:
            if time.monotonic() - self._made_at > 2.0:
                self.complain("clock", trouble.reason)
            return Health(WARN, trouble.state, trouble.reason)
        if sample is None:
            return Health(WARN, "waiting for the robots")
        active = np.flatnonzero(sample.state.active).tolist()
        team = Health(OK if worst == OK else WARN, self._settled_status() or "running")
        team.values = {
            "time": f"{self._time:.1f} s",
            "e_opt": f"{sample.errors.e_opt:.2e}",
            "e_wz": f"{sample.errors.e_wz:.2e}",
            "cost": f"{sample.errors.cost:.7g}",
            "active": f"{len(active)} of {self.scenario.size}",
        }
        if math.isnan(sample.errors.e_wz):
            del team.values["e_wz"]
        if self._dead_reckoning:
            team.values["positions"] = "by dead reckoning"
        on_time = [self._view.tick_rate(robot)[1] for robot in active if robot in self._view.agents]
        if on_time and np.mean(on_time) < OVERLOADED_BELOW:
            team.reason = f"overloaded: {np.mean(on_time):.0%} of ticks are on time. {_LESS_LOAD}"
        elif sample.parts > 1 and self._time > 2.0:
            team.reason = f"the team is split into {sample.parts} parts"
        if team.reason:
            team.level = WARN
            self.complain(team.reason[:10], team.reason)
        if worst == ERROR or team.state == "diverged":
            team.level = ERROR
        return team
