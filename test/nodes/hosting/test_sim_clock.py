"""/clock as Gazebo Classic gives it, on a made-up steady clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from atf_ros.nodes.hosting.sim_clock import SimClock

POLL = 0.0125


class Simulator:
    """Publishes /clock every 0.1 s of its own time, which passes at `pace` times the real."""

    def __init__(self, pace):
        self.pace, self.steady, self.time, self._published = pace, 0.0, 0.0, -1
        self.clock, self.ticks = SimClock(lambda: self.steady), []
        self.clock.every(0.05, lambda: self.ticks.append(self.clock.now()))

    def run(self, seconds):
        """Yield how far off the clock is, and its trouble, at every poll."""
        for _ in range(round(seconds / POLL)):
            self.steady, self.time = self.steady + POLL, self.time + self.pace * POLL
            if (tenth := int(10 * self.time + 1e-9)) > self._published:
                self._published = tenth
                stamp = SimpleNamespace(sec=tenth // 10, nanosec=tenth % 10 * 10**8)
                self.clock.on_message(SimpleNamespace(clock=stamp))
            self.clock.poll()
            yield self.clock.now() - self.time, self.clock.trouble()


@pytest.mark.parametrize("pace", [0.05, 0.2, 1.0])
def test_a_slow_coarse_clock_is_no_trouble_and_every_tick_is_on_time(pace):
    simulator = Simulator(pace)
    list(simulator.run(0.3 / pace))
    simulator.ticks.clear()
    errors, troubles = zip(*simulator.run(4.0 / pace), strict=True)
    assert not any(troubles) and np.abs(errors).max() < 0.015
    assert (
        len(simulator.ticks) == pytest.approx(80, abs=1) and np.diff(simulator.ticks).max() < 0.075
    )


@pytest.mark.parametrize(("pace", "within"), [(0.2, 1.3), (1.0, 0.45)])
def test_a_pause_is_noticed_and_time_runs_on_for_one_step_at_most(pace, within):
    simulator = Simulator(pace)
    list(simulator.run(1.0 / pace))
    simulator.pace = 0.0
    assert "stood still" in list(simulator.run(within))[-1][1]
    assert max(error for error, _ in simulator.run(60.0)) <= 0.1 + 1e-9
    simulator.pace = pace
    assert list(simulator.run(0.3 / pace))[-1][1] is None
    simulator.pace = 0.0
    assert list(simulator.run(within))[-1][1], "one long pause does not pass for the usual pace"
