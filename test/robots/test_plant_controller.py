"""When a user's own plant has its input held, on a made-up clock."""

import math

import numpy as np
import pytest

from atf_ros import Plant
from atf_ros.robots.absence import absence, lack
from atf_ros.robots.bumpless import nearest_input
from atf_ros.robots.plant import Plants
from atf_ros.robots.supervisor import Cause, Standstill
from atf_ros.scenario.assembly import make_plant_controller
from atf_ros.scenario.loading import load_scenario
from support.cases import ROOT

TICK = 0.05


class Bench:
    """The turbine has two states in a team padded to three. Its agent's u is the time."""

    def __init__(self, rate=20):
        scenario = load_scenario(ROOT / "examples/load_sharing.yaml", [f"rate={rate}"])
        self.controller = make_plant_controller(scenario, 1)
        self.state, self.disconnection, self.u = [1.0, 2.0], None, lambda: self.now
        self.now, self._orders = 0.0, 0

    def order(self, go):
        self._orders += 1
        return self.controller.supervisor.on_order(go, str(self._orders))

    def run(self, seconds, supervised=True):
        """Return what the plant is sent at each tick."""
        controller, sent = self.controller, []
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            controller.supervisor.on_wake(self.now)
            if self.state is not None:
                controller.feed.on_state(self.state, self.now)
            if supervised:
                controller.supervise(self.disconnection, self.now)
            step = controller.feed.tick(True, self.now)
            u = controller.on_input(None if step is None else np.array([self.u()]), self.now)
            sent.append(None if u is None else u[0])
        return sent

    @property
    def report(self):
        standstill = self.controller.supervisor.standstill
        return "running" if standstill is None else f"{standstill.state}: {standstill.reason}"

    def holds(self):
        last = self.controller.input[0]
        return set(self.run(1.0)) == {last}

    def runs(self):
        return self.run(3 * TICK)[-1] == self.now and self.report == "running"


@pytest.fixture
def bench():
    bench = Bench()
    bench.order(go=True)
    assert bench.runs()
    return bench


def test_nothing_is_sent_before_the_first_go():
    bench = Bench()
    assert set(bench.run(1.0)) == {None} and bench.report == "halted: waiting for atf go"
    assert bench.controller.feed.x.tolist() == [1.0, 2.0, 0.0]
    bench.order(go=True)
    assert bench.runs()


def test_stop_holds_the_input_at_once_and_until_go(bench):
    bench.order(go=False)
    assert bench.holds() and bench.report == "halted: waiting for atf go"
    bench.order(go=True)
    assert bench.runs()


@pytest.mark.parametrize(("rate", "timeout"), [(20, 0.35), (2, 1.25)])
@pytest.mark.parametrize("supervised", [True, False])
def test_a_stale_state_holds_it_even_if_the_controller_hangs(rate, timeout, supervised):
    bench = Bench(rate)
    bench.order(go=True)
    assert bench.runs()
    bench.state, measured_at = None, bench.now
    sent = bench.run(3.0, supervised)
    assert sent[-1] - measured_at == pytest.approx(timeout, abs=1.01 * TICK)
    assert bench.holds()
    assert bench.report == f"waiting: no state on /turbine/state: none has come for {timeout} s"
    bench.state = [1.0, 2.0]
    assert bench.run(TICK) == [bench.now] and bench.report == "running"


def test_the_law_does_not_integrate_one_old_state_again_and_again(bench):
    feed = bench.controller.feed
    steps = [feed.tick(True, bench.now + 0.04 * tick) for tick in range(1, 11)]
    assert steps == [pytest.approx(0.04)] * 2 + [0.0] * 6 + [None] * 2


@pytest.mark.parametrize(
    ("state", "words"),
    [
        ([7.0, 7.0, 7.0], "it gives 3 numbers, and this plant needs 2"),
        ([], "it gives 0 numbers, and this plant needs 2"),
        ([7.0, math.nan], "its last reading is not finite"),
        ([math.inf, 7.0], "its last reading is not finite"),
    ],
)
def test_a_bad_state_is_named_and_holds_it_at_once(bench, state, words):
    bench.state = state
    assert bench.holds() and bench.report == f"waiting: no state on /turbine/state: {words}"
    assert bench.controller.feed.x.tolist() == [1.0, 2.0, 0.0]
    bench.state = [3.0, 4.0]
    assert bench.runs()


def test_an_input_that_is_not_finite_never_reaches_the_plant(bench):
    bench.u = lambda: math.nan
    assert bench.holds() and bench.report.startswith("waiting: no new input")


@pytest.mark.parametrize("cause", [Cause.NO_BASE, Cause.NO_CLOCK])
def test_what_the_host_lacks_holds_it(bench, cause):
    bench.disconnection = Standstill(cause, "something")
    assert bench.holds() and bench.controller.supervisor.standstill.cause is cause
    bench.disconnection = None
    assert bench.runs()


def test_a_missing_reading_holds_it_and_silences_the_agent(bench):
    bench.controller.agent_lacks = lacking = lack("", "/price: nothing publishes it")
    assert bench.holds() and bench.report == "waiting: no reading on /price: nothing publishes it"
    assert absence(None, None, lacking).state == "stopped"
    assert absence(None, None, lack("", None)) is None


def test_after_a_long_stall_it_waits_for_go_since_a_stop_may_have_been_missed(bench):
    bench.now += 2.0
    assert bench.holds() and bench.report.startswith("fault: this process was suspended")
    assert bench.order(go=True) and bench.runs()


def test_after_a_short_stall_the_states_that_queued_up_are_not_acted_on(bench):
    last, bench.now = bench.now, bench.now + 0.6
    assert set(bench.run(0.3, supervised=False)) == {last}
    assert bench.run(0.1) and bench.runs()


def test_a_resumed_plant_gets_the_input_that_keeps_it_where_it_is():
    class Heater(Plant):
        def steady_state(self, u):
            return np.array([u[0] ** 3, math.nan])

    plant = Plants([Heater()], np.array([2]), np.array([1]))
    plant = plant.with_free_coordinates(np.zeros((1, 2)), np.ones((1, 2)))
    u = nearest_input(plant, np.array([[8.0, 5.0]]), np.array([[1.0, 0.0]]))
    assert u[0] == pytest.approx([2.0, 0.0])
