"""A robot on an AMCL that keeps Nav2's cadence, on a made-up clock."""

import cmath
import math
from collections import deque

import numpy as np
import pytest

from atf_ros import InputError
from atf_ros.robots.pose.frames import Pose
from atf_ros.scenario.notices import ScenarioWarning
from support.bench import TICK, Bench, team
from support.cases import mostly_slow
from support.rooms import Plan

AMCL = {"pose": {"source": "amcl"}}


class Nav2:
    """Looks at the odometry at each scan, by axis, and publishes `latency` seconds later."""

    def __init__(self, bench, period=0.2, latency=0.1):
        self.bench, self._period, self._latency = bench, period, latency
        self.latched, self._last, self._due, self._under_way = None, None, 0.0, deque()
        bench.inputs["amcl"] = self.step

    def step(self):
        bench = self.bench
        pose = Pose(bench.place.real, bench.place.imag, bench.heading)
        if bench.now >= self._due:
            self._due, odometry = self._due + self._period, bench._mark.inverse().compose(pose)
            last = self._last or Pose(math.inf, 0, 0)
            moved = max(abs(odometry.x - last.x), abs(odometry.y - last.y))
            if moved > 0.25 or odometry.gap(last)[1] > 0.2:
                self._last = odometry
                self._under_way.append((pose, bench.now))
        if self._under_way and bench.now >= self._under_way[0][1] + self._latency:
            self.latched = self._under_way.popleft()
            bench.robot.on_correction(*self.latched, bench.now)


@pytest.mark.parametrize("latency", mostly_slow([0.5, 0.0, 0.2]))
@pytest.mark.parametrize("model", mostly_slow(["turtlebot4", "burger", "waffle"]))
def test_a_healthy_amcl_raises_no_fault_on_any_diagonal(model, latency):
    for seed in range(4):
        random, bench = np.random.RandomState(seed), Bench(team([(0, 0, 0)], model, **AMCL))
        Nav2(bench, random.choice([0.1, 0.13, 0.2]), latency)
        bench.go()
        for _ in range(5):
            bearing = math.pi / 4 * random.randint(8) + random.uniform(-0.3, 0.3)
            bench.goal = bench.place + cmath.rect(random.uniform(0.5, 2), bearing)
            assert bench.run(4.0).fault is None
        assert abs(complex(*bench.robot.localisation.locator.pose[:2]) - bench.place) < 1e-6


def restarted(with_fix):
    """A new process on a robot that has driven 0.3 m since AMCL's last pose."""
    first = Bench(team([(0, 0, 0)], **AMCL))
    nav2, first.goal = Nav2(first), 9 + 9j
    first.go()
    first.run(4.0).time_until(lambda: abs(complex(*nav2.latched[0][:2]) - first.place) > 0.3)
    fix = first.robot.localisation.locator.amcl.fix
    second = Bench(first.scenario, fix=fix if with_fix else None)
    second.place, second.heading, second.now = first.place, first.heading, first.now + 20
    second.robot.on_correction(*nav2.latched, second.now)
    return second, second.robot.localisation.locator


def test_a_stale_pose_is_paired_with_the_odometry_that_an_earlier_process_saved():
    bench, locator = restarted(with_fix=True)
    bench.run(TICK)
    assert locator.pose[:2] == pytest.approx((bench.place.real, bench.place.imag))


def test_without_that_a_new_pose_is_waited_for():
    bench, locator = restarted(with_fix=False)
    bench.go()
    assert not bench.run(3.0).moving and locator.pose is None and locator.amcl.is_stale
    bench.robot.on_correction(
        Pose(bench.place.real, bench.place.imag, bench.heading), bench.now, bench.now
    )
    assert locator.pose[:2] == pytest.approx((bench.place.real, bench.place.imag))
    assert bench.run(0.1).moving and "old" not in bench.robot.notice()


def test_a_localiser_that_gives_none_is_believed_after_four_seconds_with_a_warning():
    bench, _ = restarted(with_fix=False)
    bench.go()
    assert bench.time_until(lambda: bench.moving) == pytest.approx(4.0, abs=0.11)
    assert "AMCL's pose is old" in bench.robot.notice()


def test_a_map_with_a_turned_origin_is_warned_of_and_refused_on_a_real_robot(tmp_path):
    path = tmp_path / Plan((4.0, 3.0)).write(tmp_path)
    path.write_text(path.read_text().replace(", 0]", ", 0.1]"))
    keys = {"map": {"file": str(path)}}
    Bench(team([(1.5, 1.5, 0)], keys=keys))
    with pytest.warns(ScenarioWarning, match="which AMCL ignores"):
        scenario = team([(1.5, 1.5, 0)], keys=keys, **AMCL)
    with pytest.raises(InputError, match=r"yaw of 0\.1 rad"):
        Bench(scenario)
