"""Joins the page to the team: shows it what the monitor sees, and carries out its requests."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
from std_msgs.msg import String

from atf_ros.exceptions import AtfError
from atf_ros.nodes.console.roll_call import RESEND_PERIOD, RollCall
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.monitor.health import UNDER_WAY, Health
from atf_ros.nodes.monitor.intruders import Intruders
from atf_ros.nodes.monitor.scene_source import SceneSource
from atf_ros.nodes.simulator import interventions
from atf_ros.results.sample import Sample
from atf_ros.results.states import BLOCKED, Condition
from atf_ros.robots.supervisor import HALTED, STOPPED
from atf_ros.scenario.changes import changeable_values
from atf_ros.scenario.model import Scenario
from atf_ros.scenario.timeline import Timeline
from atf_ros.views.live.page import LivePage
from atf_ros.views.live.requests import (
    MoveIntruder,
    Release,
    Request,
    SetLoss,
    SetValue,
    Stop,
    SwitchRobot,
)
from atf_ros.views.scene import Scene

#: A simulated swarm shares the processor, so the page draws less when fewer ticks are on time.
_THROTTLE_BELOW = 0.97
#: A robot's reports show what it has answered within this long, in s.
_REPORTS_FOLLOW = 1.0


class PageLink:
    """A failure of the page is logged, and never ends the monitor."""

    def __init__(
        self, node: AtfNode, source: SceneSource, scene: Scene, timeline: Timeline,
        intruders: Intruders | None, changes: ChangeLink, port: int,
    ) -> None:  # fmt: skip
        self._node, self._intruders = node, intruders
        self._source, self._view = source, source.view
        scenario, simulated = node.scenario, node.host.settings.simulated
        loss = scenario.network.loss if simulated else None
        self._changes, self._shown = changes, scenario
        values = _as_text(scenario) if simulated else None
        self._page = LivePage(scene, scenario.name, port, loss, self._report_failure, values)
        self._simulation = _Simulation(node, timeline) if simulated else None
        #: Whether the user has changed the course of the run.
        self.steered = False
        self._sampled = False
        # Made now, so that DDS has found the robots by the time that Stop is pressed.
        self._orders = node.create_publisher(String, topics.COMMAND, qos.RELIABLE)
        self._call: RollCall | None = None
        self._called_at = self._answered_at = 0.0
        self._answered_moving: dict[str, bool] = {}
        node.listen(String, topics.ANSWER, self._callback(RollCall.take_answer), qos.FROM_EVERYONE)
        node.listen(String, topics.COMMAND, self._callback(RollCall.take_order), qos.RELIABLE)
        node.every(RESEND_PERIOD, self._serve, steady=True)
        print(self._page.server.announcement, file=sys.stderr, flush=True)

    def show(self, sample: Sample) -> None:
        """Take in the newest sample."""
        self._sampled = True
        with self._failure_logged():
            self._page.plot(sample.state.time, sample.errors.e_opt, sample.errors.e_wz)
            self._page.show(deepcopy(self._source.instant(sample)))

    def show_health(self, team: Health, robots: Mapping[str, Health]) -> None:
        """Take in how the team and each robot are doing."""
        with self._failure_logged():
            conditions = {name: health.condition for name, health in robots.items()}
            self._page.show_states(*team, conditions)
            self._drop_past_answers(conditions)
            if self._simulation is not None and self._view.agents:
                on_time = np.mean([self._view.tick_rate(robot)[1] for robot in self._view.agents])
                self._page.throttled = bool(on_time < _THROTTLE_BELOW)
            if not self._sampled:
                self._page.show(deepcopy(self._source.before_the_start()))

    def with_true_reasons(self, robots: Mapping[str, Health]) -> dict[str, Health]:
        """Say which robots the page has stopped. They take it for an event of the scenario."""
        switches = {} if self._simulation is None else self._simulation.conditions.switches
        stopped = Condition.of(STOPPED, "from the page")
        return dict(robots) | {
            name: robots[name]._replace(condition=stopped)
            for name, (_, running) in switches.items()
            if not running and robots[name].condition.state == STOPPED
        }

    def close(self, last: Condition) -> None:
        """Stop serving."""
        with self._failure_logged():
            self._page.close(last)

    def _drop_past_answers(self, robots: Mapping[str, Condition]) -> None:
        """The answers to an order go once a robot has set off or stopped since it gave its own."""
        if self._call is not None or time.monotonic() - self._answered_at < _REPORTS_FOLLOW:
            return
        moving = {name: each.state in (*UNDER_WAY, BLOCKED) for name, each in robots.items()}
        if any(moving.get(name, then) != then for name, then in self._answered_moving.items()):
            self._answered_moving = {}
            self._page.bar.clear_answers()

    def _serve(self) -> None:
        while not self._page.requests.empty():
            with self._failure_logged():
                self._carry_out(self._page.requests.get())
        with self._failure_logged():
            self._repeat_order()
            if (scenario := self._changes.current[1]) is not self._shown and self._page.editor:
                self._shown = scenario
                self._page.editor.show_values(_as_text(scenario))

    def _carry_out(self, request: Request) -> None:
        if isinstance(request, SetValue):
            self._set_value(f"{request.key}={request.text}")
            return
        self.steered = True
        if isinstance(request, Stop):
            self._give_order(RollCall("stop", None))
        elif isinstance(request, MoveIntruder) and self._intruders is not None:
            self._intruders.move(*request)
        elif self._simulation is None:
            return
        elif isinstance(request, Release):
            self._give_order(RollCall("go", self._node.scenario.names))
        elif isinstance(request, SetLoss | SwitchRobot):
            self._simulation.change(request)

    def _set_value(self, override: str) -> None:
        assert self._page.editor is not None
        try:
            self._changes.change([override])
        except AtfError as error:
            self._page.editor.show_answer(str(error), is_refusal=True)
        else:
            self._page.editor.show_answer(f"sent {override}", is_refusal=False)

    def _give_order(self, call: RollCall) -> None:
        call.expect(self._node.scenario.names)
        self._call, self._called_at = call, time.monotonic()
        self._page.bar.note_order()

    def _repeat_order(self) -> None:
        if (call := self._call) is None:
            return
        is_stop = call.order.action == "stop"
        if finished := call.is_over(time.monotonic() - self._called_at):
            self._call, self._answered_at = None, time.monotonic()
            self._answered_moving = {n: each.state in UNDER_WAY for n, each in call.answers.items()}
        elif is_stop:
            self._orders.publish(String(data=reports.encode(call.order)))
        elif self._simulation is not None:
            self._simulation.release(call.order.id)
        states = {
            name: answer.state
            + (f" ({answer.reason})" if answer.reason and answer.state != HALTED else "")
            for name, answer in call.answers.items()
        }
        action = "Stop" if is_stop else "Release, overruled" if call.overruled else "Release"
        self._page.bar.show_answers(action, states, call.silent, finished)

    def _callback(self, take: Callable[[RollCall, str], None]) -> Callable[[String], None]:
        def on_message(message: String) -> None:
            if self._call is not None:
                with self._failure_logged():
                    take(self._call, message.data)

        return on_message

    @contextmanager
    def _failure_logged(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._report_failure(error)

    def _report_failure(self, error: Exception) -> None:
        self._node.complain("page", f"the page failed: {type(error).__name__}: {error}")


class _Simulation:
    """Controls a simulated swarm, on topics to which no real robot subscribes."""

    def __init__(self, node: AtfNode, timeline: Timeline) -> None:
        self._names, self._timeline = node.scenario.names, timeline
        swarm, loss = node.host.settings.swarm, node.scenario.network.loss
        self.conditions = interventions.Conditions(swarm, loss, {})
        self._changes = node.create_publisher(String, interventions.CONDITIONS, qos.LATCHED)
        self._releases = node.create_publisher(String, interventions.RELEASE, qos.RELIABLE)

    def change(self, request: SetLoss | SwitchRobot) -> None:
        if isinstance(request, SetLoss):
            self.conditions.loss = request.loss
        else:
            name, switches = self._names[request.robot], self.conditions.switches
            switches[name] = switches.get(name, (0, True))[0] + 1, request.running
            self._timeline.active[request.robot] = request.running
        self._changes.publish(String(data=reports.encode(self.conditions)))

    def release(self, order_id: str) -> None:
        release = interventions.Release(self.conditions.swarm, order_id)
        self._releases.publish(String(data=reports.encode(release)))


def _as_text(scenario: Scenario) -> dict[str, str]:
    return {key: json.dumps(value) for key, value in changeable_values(scenario).items()}
