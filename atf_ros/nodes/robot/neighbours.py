"""Carries an agent's estimates to and from its neighbours, in a fixed graph or by radio range."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from atf_ros.core.agents import Agents
from atf_ros.core.arrays import Array, row_norms
from atf_ros.core.graph import Graph
from atf_ros.core.laws.law_agents import LawAgents
from atf_ros.core.radio import link_weight
from atf_ros.nodes.messages import qos, topics
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.nodes.messages.law_wire import LawWire
from atf_ros.nodes.messages.packed import pack_numbers
from atf_ros.nodes.messages.wire import OTHER_TEAM, Arrivals, RangeWire, Wire
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.scenario.assembly import make_links

#: A robot tells the team where it is this often, in s, or so that each hears this many a second.
_BEACON_PERIOD, _BEACONS_HEARD = 0.25, 40.0


class Neighbours:
    """Listens to a fixed graph's in-neighbours. The inbox knows each by its link."""

    def __init__(self, node: MemberNode) -> None:
        self._node, self._inbox = node, node.parts.inbox
        self._outlet = node.outlet(Float64MultiArray, topics.ESTIMATES, qos.RELIABLE)
        graph = node.scenario.graph
        #: The robot at the far end of each of the tracker's links.
        self.peers: list[int] = graph.source[graph.links_into(node.index)].tolist()
        self.dropped: Counter[int] = Counter()  # by robot
        self.sent = 0
        for link, peer in enumerate(self.peers):
            self._listen(link, peer)

    @property
    def received(self) -> list[int]:
        """How many messages each link has brought."""
        return [self._inbox.received[link] for link in range(len(self.peers))]

    def serve(self, agent: Agents) -> None:
        """Carry the messages of a new run of the agent."""
        self._agent = agent
        self._wire = self._make_wire(agent)

    def _make_wire(self, agent: Agents) -> Any:
        scenario, robot = self._node.scenario, self._node.index
        if isinstance(agent, LawAgents):
            return LawWire(scenario, robot, agent)
        return (Wire if scenario.radio is None else RangeWire)(scenario, robot, agent)

    def deliver(self, arrivals: Arrivals, x: Array, now: float) -> None:
        """Give the tracker what arrived. The robot is at x, (1, 2); `now` is the agent's time."""
        if arrivals:
            self._agent.receive(self._wire.read(arrivals), now)

    def send(self) -> None:
        """Publish the agent's estimates, if its last tick says so."""
        if self._agent.sending is None or self._agent.sending[0]:
            self.sent += 1
            self._outlet.publish(pack_numbers(self._wire.write()))

    def _listen(self, sender: int, peer: int) -> Any:
        node = self._node
        topic = topics.of(node.scenario.names[peer], topics.ESTIMATES)
        on_estimates = node.parts.gate(partial(self._on_estimates, sender, peer))
        return node.listen(Float64MultiArray, topic, on_estimates, qos.NEWEST)

    def _on_estimates(self, sender: int, peer: int, message: Float64MultiArray) -> None:
        if (defect := self._wire.defect(sender, message.data)) is None:
            now = self._node.now()
            if self._node.robot.team is not None:
                self._node.robot.team.on_estimates(now)
            self._inbox.put(sender, message.data, now)
        else:
            self._drop(peer, defect)

    def _drop(self, peer: int, defect: str) -> None:
        self.dropped[peer] += 1
        name, count = self._node.scenario.names[peer], self.dropped[peer]
        self._node.complain(
            f"{name} {defect[:10]}", f"dropped a message from {name} ({count} so far): {defect}"
        )


class RangeNeighbours(Neighbours):
    """Emulates a radio's range on a network that reaches everyone.

    Each robot sends a slow beacon, and subscribes to the estimates of those whose beacons are in
    range of its own. The inbox knows each by its index in the team.
    """

    def __init__(self, node: MemberNode) -> None:
        super().__init__(node)
        size = node.scenario.size
        self._team = float(team_fingerprint(node.scenario))
        self._period = max(_BEACON_PERIOD, size / _BEACONS_HEARD)
        self._forget_after = node.scenario.lost_after + 5.0 * self._period
        self._places, self._seen_at = np.zeros((size, 2)), np.full(size, -math.inf)
        self._degrees = np.zeros(size, dtype=int)
        self._subscriptions: dict[int, Any] = {}
        self._beacons = node.outlet(Float64MultiArray, topics.BEACONS, qos.NEWEST)
        on_beacon = node.parts.gate(self._on_beacon)
        node.listen(Float64MultiArray, topics.BEACONS, on_beacon, qos.FROM_EVERYONE)

    @property
    def received(self) -> list[int]:
        return [self._inbox.received[peer] for peer in self.peers]

    def serve(self, agent: Agents) -> None:
        super().serve(agent)
        self._reviewed_at, self.peers = -math.inf, []

    def deliver(self, arrivals: Arrivals, x: Array, now: float) -> None:
        for peer, message in arrivals:
            self._degrees[peer] = self._wire.degree(message)
        if now - self._reviewed_at >= self._period:
            self._reviewed_at = now
            beacon = array("d", [self._node.index, *x[0].tolist(), self._team])
            self._beacons.publish(pack_numbers(beacon))
            self._review(x, now)
        super().deliver([each for each in arrivals if each[0] in self._subscriptions], x, now)

    def _on_beacon(self, message: Float64MultiArray) -> None:
        if len(message.data) != 4 or not math.isfinite(sum(message.data)):
            return
        robot, x, y, team = message.data
        if 0 <= (peer := int(robot)) < len(self._places) and peer != self._node.index:
            if team == self._team:
                self._places[peer], self._seen_at[peer] = (x, y), self._node.now()
            else:
                self._drop(peer, OTHER_TEAM)

    def _review(self, x: Array, now: float) -> None:
        node, scenario = self._node, self._node.scenario
        assert scenario.radio is not None
        was_joined = np.isin(scenario.everyone, self.peers)
        joined = scenario.radio.joins(row_norms(self._places - x), was_joined)
        peers = np.flatnonzero(joined & (node.now() - self._seen_at < self._forget_after))
        self.peers = peers.tolist()
        for peer in self._subscriptions.keys() - self.peers:
            node.stop_listening(self._subscriptions.pop(peer))
        for peer in self.peers - self._subscriptions.keys():
            self._subscriptions[peer] = self._listen(peer, peer)
        weight = link_weight(len(peers), self._degrees[peers])
        graph = Graph(scenario.size, peers, np.full(len(peers), node.index), weight)
        self._agent.relink(make_links(scenario, graph, np.array([node.index]), now))


def make_neighbours(node: MemberNode) -> Neighbours:
    """Return the kind that the scenario's graph calls for."""
    return Neighbours(node) if node.scenario.radio is None else RangeNeighbours(node)
