"""Gives a controller's planner its time, its goal, and its teammates' requests to make way."""

from __future__ import annotations

import time
from contextlib import suppress

import numpy as np
from std_msgs.msg import String

from atf_ros.core.arrays import Array, as_points
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot.node import RobotNode
from atf_ros.robots.barrier.filter import SafetyFilter
from atf_ros.robots.navigation.right_of_way import Request
from atf_ros.robots.navigation.search import warm_up

#: A search gets this long between two commands, in s. Unless the robot waits for it, it gets
#: only this share of a core, of which this much may be saved up, in s.
_SEARCH_TIME, _SEARCH_SHARE, _MOST_SAVED = 0.004, 0.03, 0.4
#: A request that is not repeated for this long, in s, has ended.
_REQUEST_LIFE = 1.5


class RouteLink:
    """Runs just after a command has gone out, so that planning delays none."""

    def __init__(self, node: RobotNode, safety: SafetyFilter) -> None:
        self._node, self._filter = node, safety
        self._heard: dict[int, tuple[float, Request]] = {}
        self._saved, self._searched_at = _MOST_SAVED, time.monotonic()
        if node.scenario.size > 1:
            self._requests = node.create_publisher(String, topics.REQUESTS, qos.RELIABLE)
            node.listen(String, topics.REQUESTS, self._on_request, qos.FROM_EVERYONE)
        warm_up()

    @property
    def hindrance(self) -> str:
        """Why the robot cannot reach its goal, if it cannot."""
        why = self._filter.planner.hindrances.get(0)
        return "" if why is None else why.words(self._node.scenario.names)

    def plan(self, team: Array, now: float) -> None:
        """Review the route if that is due, or else go on with a search. `team` is (N,)."""
        planner = self._filter.planner
        if not planner.is_due(now):
            self._search()
            return
        heard = [each for at, each in self._heard.values() if 0.0 <= now - at < _REQUEST_LIFE]
        self._filter.review_routes(now, team, self._goal, heard)
        for request in planner.requests:
            route = as_points(request.route).round(3).tolist()
            told = reports.WayRequest(*self._node.sender, list(request.asked), route)
            self._requests.publish(String(data=reports.encode(told)))

    def _search(self) -> None:
        began, used = time.monotonic(), time.thread_time()
        self._saved = min(self._saved + _SEARCH_SHARE * (began - self._searched_at), _MOST_SAVED)
        if self._filter.planner.is_urgent:
            self._saved = max(self._saved, _SEARCH_TIME)
        self._searched_at, until = began, began + min(self._saved, _SEARCH_TIME)
        while time.monotonic() < until and self._filter.planner.work():
            pass
        self._saved -= time.thread_time() - used

    def _goal(self) -> Array:
        self._node.parts.goal_wanted = True
        return np.array([self._node.parts.goal])

    def _on_request(self, message: String) -> None:
        told, node = reports.decode(message.data, reports.WayRequest), self._node
        if told is not None and told.swarm == node.parts.group:
            with suppress(ValueError, TypeError):
                robot = node.scenario.names.index(told.robot)
                route = np.array(told.route, dtype=float) @ [1.0, 1.0j]
                if route.ndim == 1 and np.isfinite(route).all():
                    self._heard[robot] = node.now(), Request(robot, list(told.asked), route)
