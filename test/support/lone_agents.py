"""A team as the nodes hold it: each agent made separately, with its own clock and messages."""

import heapq
import itertools
import math

import numpy as np

from atf_ros.core.arrays import EVERY
from atf_ros.core.links import Messages
from atf_ros.scenario.assembly import make_agents
from atf_ros.scenario.loading import load_scenario


class Process:
    """One run of one robot's agent. Its clock starts at 0, and is up to 5 % fast or slow."""

    def __init__(self, scenario, robot, started_at, random):
        self.agent = make_agents(scenario, np.array([robot]))
        self.started_at, self.pace = started_at, random.uniform(0.95, 1.05)
        self.run_id, self.number = float(random.randint(2**31)), 0
        self.ticked_at = 0.0
        self.inbox = []


class LoneAgents:
    """Integrator robots on a network that loses, delays, reorders and repeats messages.

    Each tick comes after `period` times a number drawn from `pacing`.
    """

    def __init__(self, document, loss=0.0, jitter=0.0, repeats=0.0, pacing=(1.0,), seed=0):
        self.scenario = load_scenario(document)
        self.x = self.scenario.start.copy()
        self.time = 0.0
        self.processes = {}
        self._loss, self._jitter, self._repeats, self._pacing = loss, jitter, repeats, pacing
        self._random = np.random.RandomState(seed)
        self._agenda, self._order = [], itertools.count()
        for robot in range(self.scenario.size):
            self._plan(self._random.uniform(0.0, 1.0), self.start, robot)

    def start(self, robot):
        """Start a new process, in place of any that runs."""
        process = Process(self.scenario, robot, self.time, self._random)
        process.agent.restart(np.array([True]), self.x[[robot]], 0.0)
        self.processes[robot] = process
        self._tick(robot, process)

    def stop(self, robot):
        del self.processes[robot]

    def run_for(self, duration):
        end = self.time + duration
        while self._agenda and self._agenda[0][0] <= end:
            self.time, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
        self.time = end

    def distance(self, places):
        """The furthest that a robot named in `places` is from its place."""
        names = self.scenario.names
        return max(np.linalg.norm(self.x[names.index(name)] - at) for name, at in places.items())

    def _plan(self, wait, action, *arguments):
        heapq.heappush(self._agenda, (self.time + wait, next(self._order), action, arguments))

    def _tick(self, robot, process):
        if self.processes.get(robot) is not process:
            return
        agent, now = process.agent, (self.time - process.started_at) * process.pace
        elapsed, process.ticked_at = now - process.ticked_at, now
        self.x[robot] += (agent.reference[0] - self.x[robot]) * -math.expm1(-3.0 * elapsed)
        if process.inbox:
            agent.tracker.receive(_as_messages(process.inbox, len(agent.tracker.links)), now)
            process.inbox = []
        agent.tick(self.x[[robot]], elapsed, now)
        if agent.sending is None or agent.sending[0]:
            self._send(robot, process)
        pace = self._pacing[self._random.randint(len(self._pacing))]
        self._plan(pace / process.pace / self.scenario.rates[robot], self._tick, robot, process)

    def _send(self, robot, process):
        graph, agent, random = self.scenario.graph, process.agent, self._random
        process.number += 1
        for link in np.flatnonzero(graph.source == robot):
            receiver = graph.target[link]
            row = list(agent.tracker.links.peer == receiver) if agent.tracker.fields_per_link else 0
            fields = [field[row].flatten() for field in agent.tracker.fields()]
            their_link = link - np.count_nonzero(graph.target < receiver)
            message = (
                their_link,
                process.run_id,
                process.number,
                agent.estimates[0].copy(),
                *fields,
            )
            for _ in range(1 + (random.rand() < self._repeats)):
                if random.rand() >= self._loss:
                    self._plan(random.uniform(0.0, self._jitter), self._arrive, receiver, message)

    def _arrive(self, receiver, message):
        if receiver in self.processes:
            self.processes[receiver].inbox.append(message)


def _as_messages(inbox, link_count):
    links, run_ids, numbers, estimates, *fields = map(np.array, zip(*inbox, strict=True))
    which = EVERY if links.tolist() == list(range(link_count)) else links
    return Messages(which, estimates, tuple(fields), run_ids, numbers)
