"""The monitor: measures, records and shows the team. No robot depends on it."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray, String

from atf_ros.nodes.hosting.builds import mismatch
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.changes import SCRIPTED
from atf_ros.nodes.monitor.diagnostics import Diagnostics
from atf_ros.nodes.monitor.health import OVERLOADED_BELOW, Health, robot_health, team_health
from atf_ros.nodes.monitor.intruders import Intruders
from atf_ros.nodes.monitor.parameters import TeamParameters
from atf_ros.nodes.monitor.progress import progress_line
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
from atf_ros.results.states import (
    BLOCKED,
    Condition,
    Severity,
    condition_of_summary,
    exit_status_of,
)
from atf_ros.results.trace import RunWriter
from atf_ros.robots.supervisor import HALTED, RUNNING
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
        self._point: str | None = None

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
            end = condition_of_summary(summary)
            reason = f"{end.message}. To see it again: atf view {self._writer.folder}"
            self._page.close(Condition.of("ended", reason, end.severity))
        self.host.exit_status = exit_status_of(summary)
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
        if self._status is not None:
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
            # Someone who asked to watch may not even have opened the page yet.
            is_watched = self._page is not None and self._settings.keep_running
            if self._status is not None and not is_watched:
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
        names, sample = self.scenario.names, self._evaluator.last
        status = None if sample is None else self._status or self._settled_status()
        blocked = sample.blocked_robots() if sample is not None and status == BLOCKED else {}
        robots = {
            name: robot_health(self._view, robot, self.now(), blocked.get(robot, ""))
            for robot, name in enumerate(names)
        }
        for robot, build in self._view.builds.items():
            if why := mismatch(*build):
                self.complain(f"build {build}", f"{names[robot]}: {why}")
                (state, severity, reason), values = robots[names[robot]]
                condition = Condition.of(state, reason, max(severity, Severity.WARN))
                robots[names[robot]] = Health(condition, {**values, "software": why})
        team = self._team_health(status or RUNNING, robots)
        if self._page is not None:
            robots = self._page.with_true_reasons(robots)
            self._page.show_health(team, robots)
        self._diagnostics.publish(team, robots)
        if self._settings.progress:
            print(progress_line(self._view, team, robots), flush=True)

    def _team_health(self, status: str, robots: Mapping[str, Health]) -> Health:
        sample = self._evaluator.last
        if (trouble := self.clock_trouble()) is not None:
            if time.monotonic() - self._made_at > 2.0:
                self.complain("clock", trouble.reason)
            return Health(Condition.of(trouble.state, trouble.reason), {})
        if sample is None:
            are_halted = all(each.condition.state == HALTED for each in robots.values())
            return Health(Condition.of(HALTED if are_halted else "waiting for the robots"), {})
        active, reason = np.flatnonzero(sample.state.active).tolist(), ""
        on_time = [self._view.tick_rate(robot)[1] for robot in active if robot in self._view.agents]
        if on_time and np.mean(on_time) < OVERLOADED_BELOW:
            reason = f"overloaded: {np.mean(on_time):.0%} of ticks are on time. {_LESS_LOAD}"
        elif sample.parts > 1 and self._time > 2.0:
            reason = f"the team is split into {sample.parts} parts"
        if reason:
            self.complain(reason[:10], reason)
        # Telling a minimum from a saddle is costly, so it is done once for each arrival.
        if status != "converged":
            self._point = None
        elif self._point is None:
            self._point = self._evaluator.kind_of_point() or ""
        team = team_health(status, sample, robots, self._point, reason)
        if self._dead_reckoning:
            team.values["positions"] = "by dead reckoning"
        return team
