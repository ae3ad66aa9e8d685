"""What atf doctor finds of the two topics of a user's own plant."""

from __future__ import annotations

from collections.abc import Iterator

from std_msgs.msg import Float64MultiArray

from atf_ros.nodes.console.listener import Heard, Listener
from atf_ros.nodes.messages import topics
from atf_ros.nodes.robot import plant_wiring
from atf_ros.scenario.assembly import make_plant_controller
from atf_ros.scenario.model import Scenario


class PlantTopics:
    """Subscribes to one plant's state, if it has appeared."""

    def __init__(self, listener: Listener, scenario: Scenario, robot: int) -> None:
        self._listener, self._feed = listener, make_plant_controller(scenario, robot).feed
        self._input = topics.of(scenario.names[robot], topics.INPUT)
        listener.listen(Float64MultiArray, self._feed.topic)

    @property
    def is_seen(self) -> bool:
        """Whether DDS has found both ends of the plant."""
        listener = self._listener
        has_subscriber = bool(listener.node.get_subscriptions_info_by_topic(self._input))
        return self._feed.topic in listener.heard and has_subscriber

    def findings(self) -> Iterator[tuple[str, bool, str]]:
        """Yield what was looked at, whether it is a problem, and the words."""
        yield "state", *self._state()
        why = plant_wiring.why_no_subscriber(self._listener.node, self._input)
        yield "input", why is not None, why or f"{self._input}, Float64MultiArray"

    def _state(self) -> tuple[bool, str]:
        feed = self._feed
        heard = self._listener.heard.get(feed.topic, Heard())
        if heard.last is not None:
            feed.on_state(heard.last.data, 0.0)
        if why := feed.problem(0.0):
            return True, plant_wiring.why_no_publisher(self._listener.node, feed.topic) or why
        facts = f"{feed.topic}, Float64MultiArray of {feed.size}, {heard.rate:.0f} Hz"
        if heard.rate * feed.timeout < 1.0:
            cure = "publish it faster, or lower the rate"
            return True, f"{facts}: the input is held after {feed.timeout:g} s without one; {cure}"
        return False, facts
