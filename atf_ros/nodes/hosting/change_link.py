"""Keeps one process's scenario in step with the changes that its team has been given."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread

from std_msgs.msg import String

from atf_ros.exceptions import AtfError
from atf_ros.nodes.hosting.node import AtfNode
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.changes import Enquiry, Revision, Trial, TrialResult
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.scenario.changes import changed
from atf_ros.scenario.model import Scenario

#: Once there is a change, each process repeats it with this period, in s, or in a large team so
#: that each hears this many a second. It answers enquiries at most with the last period.
_PERIOD, _HEARD_A_SECOND, _ANSWER_PERIOD = 1.0, 20.0, 0.2


class ChangeLink:
    """Any process that has the newest revision passes it on, so no other one is needed.

    Loading a revision may take seconds, so a thread of its own does that. Nodes read `current`.
    """

    def __init__(self, node: AtfNode, robots: Sequence[str] = ()) -> None:
        """`robots` are those that this process hosts."""
        self._node, self._base, self._robots = node, node.scenario, list(robots)
        self._newest = Revision(team_fingerprint(self._base), node.host.settings.swarm)
        #: The revision in force, and the scenario that it gives.
        self.current: tuple[Revision, Scenario] = self._newest, self._base
        self._tried: tuple[list[str], Scenario] = [], self._base
        self._results: dict[str, TrialResult | None] = {}
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._worker: Thread | None = None
        self._loading, self._sent_at = Lock(), -math.inf
        self._publisher = node.create_publisher(String, topics.CHANGES, qos.RELIABLE)
        node.listen(String, topics.CHANGES, self._on_message, qos.FROM_EVERYONE)
        node.every(max(_PERIOD, self._base.size / _HEARD_A_SECOND), self._repeat, steady=True)

    def change(self, overrides: list[str], prefix: str = "") -> None:
        """Give the whole team these overrides, or raise the InputError that refuses them."""
        revision = self._newest.followed_by(overrides, prefix)
        scenario = self._loaded(revision.overrides)
        self._newest, self.current = revision, (revision, scenario)
        self._send()

    def play(self, overrides: list[str], prefix: str) -> None:
        """Do the same with overrides that are known to be sound, and without waiting."""
        self._follow(self._newest.followed_by(overrides, prefix))
        self._publisher.publish(String(data=reports.encode(self._newest)))

    def _on_message(self, message: String) -> None:
        told = reports.decode(message.data, Revision, Enquiry, Trial)
        mine = self._newest.team, self._newest.swarm
        if isinstance(told, Enquiry) and time.monotonic() - self._sent_at > _ANSWER_PERIOD:
            self._send(teammates=True)
        elif isinstance(told, Revision) and told.is_sound() and (told.team, told.swarm) == mine:
            if told.rank > self._newest.rank:
                self._follow(replace(told, error=""))
        elif (
            isinstance(told, Trial)
            and (told.team, told.swarm) == mine
            and told.robot in self._robots
        ):
            if (name := str(told.id)) not in self._results:
                self._results = {name: None}
                self._later(partial(self._try, name, told.overrides))
            elif (result := self._results[name]) is not None:
                self._publisher.publish(String(data=reports.encode(result)))

    def _follow(self, revision: Revision) -> None:
        self._newest = revision
        self._later(partial(self._adopt, revision))

    def _later(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)
        if self._worker is None:
            self._worker = Thread(target=self._work, daemon=True)
            self._worker.start()

    def _work(self) -> None:
        while True:
            self._jobs.get()()

    def _adopt(self, revision: Revision) -> None:
        if revision is not self._newest:
            return
        try:
            scenario = self._loaded(revision.overrides)
        except Exception as error:
            scenario, revision = self.current[1], replace(revision, error=_described(error))
        if revision.rank > self.current[0].rank and not self._node.host.ending.is_set():
            self.current = revision, scenario
            outcome = f"cannot take a change: {revision.error}" if revision.error else None
            self._node.get_logger().info(outcome or f"now with {' '.join(revision.overrides)}")
            self._send()

    def _try(self, name: str, overrides: list[str]) -> None:
        former = self.current[1]
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                new = self._loaded(overrides)
        except Exception as error:
            self._results[name] = TrialResult(name, _described(error), [])
            return
        remarks = [f"warning: {each.message}" for each in caught]
        if new.chosen_law.takes_alpha1 and new.alpha1 != former.alpha1:
            remarks.append(f"alpha1 goes from {former.alpha1:g} to {new.alpha1:g}")
        self._results[name] = TrialResult(name, "", list(dict.fromkeys(remarks)))

    def _loaded(self, overrides: list[str]) -> Scenario:
        with self._loading:
            if overrides != self._tried[0]:
                self._tried = overrides, changed(self._base, overrides)
            return self._tried[1]

    def _repeat(self) -> None:
        if self.current[0].number:
            self._send()

    def _send(self, teammates: bool = False) -> None:
        self._sent_at = time.monotonic()
        names = list(self._base.names) if teammates else []
        revision = replace(self.current[0], robots=self._robots, teammates=names)
        self._publisher.publish(String(data=reports.encode(revision)))


def _described(error: Exception) -> str:
    return str(error) if isinstance(error, AtfError) else f"{type(error).__name__}: {error}"
