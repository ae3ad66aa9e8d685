"""What atf doctor finds of a robot's battery and of its dead-man's switch."""

from __future__ import annotations

from collections.abc import Iterator

from sensor_msgs.msg import BatteryState

from atf_ros.nodes.console.listener import Heard, Listener
from atf_ros.nodes.messages import topics
from atf_ros.nodes.robot.enable_input import find_switch, is_held
from atf_ros.robots.battery import LOW, LOW_WORDS, Battery
from atf_ros.robots.settings import SAFETY


class Accessories:
    """Subscribes to both, if they have appeared."""

    def __init__(self, listener: Listener, name: str, enable: str | None) -> None:
        self._listener, self._name = listener, name
        self._battery = topics.of(name, topics.BATTERY)
        self._enable = topics.of(name, enable) if enable else None
        listener.listen(BatteryState, self._battery)
        if self._enable and (kind := find_switch(listener.node, self._enable)[0]):
            listener.listen(kind, self._enable)

    @property
    def is_heard(self) -> bool:
        """Whether there is nothing more to wait for. A battery may report only every 5 s."""
        heard = self._listener.heard
        has_switch = self._enable is None or self._enable in heard
        return has_switch and (self._battery not in heard or bool(heard[self._battery].times))

    def findings(self) -> Iterator[tuple[str, bool, str]]:
        """Yield what was looked at, whether it is a problem, and the words."""
        if self._enable is not None:
            yield "enable", *self._switch(self._enable)
        if (charge := self._charge()) is not None:
            facts = f"{self._battery}, {charge:.0%}"
            is_low = charge < LOW
            yield "battery", is_low, f"{facts}: {LOW_WORDS}; charge it" if is_low else facts

    def _switch(self, topic: str) -> tuple[bool, str]:
        heard = self._listener.heard.get(topic, Heard())
        if heard.rate * SAFETY.enable_timeout < 1.0:
            return True, f"{topic}: {find_switch(self._listener.node, topic)[1]}"
        state = "held" if is_held(heard.last) else "not held"
        return False, f"{topic}, {type(heard.last).__name__}, {heard.rate:.0f} Hz, {state}"

    def _charge(self) -> float | None:
        # A running robot has listened for longer, and its topic may be remapped.
        report = self._listener.controllers.get(self._name)
        if report is not None and isinstance(report.battery, float):
            return report.battery
        battery = Battery()
        if (last := self._listener.heard.get(self._battery, Heard()).last) is not None:
            battery.on_reading(last.percentage, last.present, 0.0)
        return battery.charge(0.0)
