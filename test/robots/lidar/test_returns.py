"""What a robot makes of scans that the tests compute themselves."""

import math

import numpy as np
import pytest

from atf_ros.robots.lidar.returns import Returns
from atf_ros.robots.lidar.scan import Mount, Scan, Sweep
from atf_ros.robots.models import MODELS, Fleet
from atf_ros.robots.settings import SAFETY
from support.scanners import SCANNERS, ranges_of


class Watcher:
    def __init__(self, vendor, teammate=50.0):
        self.scanner = SCANNERS[vendor]
        self.model = MODELS[self.scanner.robot]
        self.returns = Returns(Fleet([self.model], np.zeros(2, dtype=int)), 0, SAFETY)
        self.now, self.teammate = 0.0, teammate

    def look(self, discs, times=1, place=0j, heading=0.0, background=True):
        discs = [*discs, (-2.2 - 2.2j + place, 0.3)] if background else discs  # beyond what is used
        scanner, mount = self.scanner, Mount(*self.model.lidar_mount)
        for _ in range(times):
            self.now += 0.2
            ranges = ranges_of(scanner, place, heading, discs, round(5 * self.now))
            scan = Scan(ranges, scanner.first, math.tau / len(ranges), *scanner.stated, mount)
            team = np.array([place, self.teammate], dtype=complex)
            self.returns.take(Sweep(scan, place, heading, self.model.radius), team, self.now)
        return self.returns.points


@pytest.mark.parametrize("vendor", SCANNERS)
def test_returns_lie_on_what_was_seen_and_are_forgotten_once_it_has_gone(vendor):
    watcher, pose = Watcher(vendor), {"place": 1 + 2j, "heading": 0.7}
    points = watcher.look([(1.5 + 2.6j, 0.2)], 6, **pose)
    assert len(points) > 10 and np.abs(points - (1.5 + 2.6j)) == pytest.approx(0.2, abs=0.005)
    assert len(watcher.returns.steady()) > 10 and not watcher.returns.sees_motion
    assert len(watcher.look([], 1, **pose)) > 10, "one lost scan is no proof"
    assert len(watcher.look([], 20, **pose, background=False)) > 10, "nor is a lidar that is blank"
    assert len(watcher.look([], 2, **pose)) == 0


def test_what_has_passed_into_the_blind_zone_is_remembered_until_it_can_be_seen_to_have_gone():
    watcher, leg = Watcher("lds02"), [(0.3j, 0.015)]
    watcher.look(leg, 3)
    assert np.abs(watcher.look(leg, 50, place=0.032 + 0.16j) - 0.3j).min() < 0.02
    assert len(watcher.look([], 12)) == 0


def test_what_is_hidden_behind_something_else_is_remembered():
    watcher, far, near = Watcher("rplidar"), (1.5 + 0j, 0.1), (0.6 + 0j, 0.2)
    watcher.look([far], 3)
    assert np.abs(watcher.look([far, near], 20) - 1.5).min() < 0.11


def test_something_that_comes_near_stops_the_robot_until_it_stands():
    watcher = Watcher("lds01")
    for step in range(5):
        watcher.look([(1.6 - 0.2 * step + 0j, 0.25)])
    assert watcher.returns.sees_motion
    watcher.look([(0.8 + 0j, 0.25)], 5)
    assert not watcher.returns.sees_motion


def test_a_teammate_is_no_obstacle_but_one_that_is_not_where_it_says_is_found():
    watcher = Watcher("lds02", teammate=0.8)
    assert (
        len(watcher.look([(0.77 + 0j, 0.04)], 3)) == 0 and not watcher.returns.matcher.corrections
    )
    watcher.look([(0.8 + 0.4j, 0.04)], 3)
    assert watcher.returns.matcher.corrections[1] == pytest.approx(0.4j, abs=0.04)


def test_a_chair_leg_that_was_taken_for_a_teammate_is_let_go_once_that_is_seen():
    watcher, leg = Watcher("lds02", teammate=0.8), (0.8 + 0.4j, 0.02)
    watcher.look([leg])
    assert watcher.returns.matcher.corrections
    watcher.look([leg, (0.77 + 0j, 0.04)])
    assert not watcher.returns.matcher.corrections


def test_a_stray_is_still_followed_when_something_else_is_where_it_says():
    watcher, turret = Watcher("lds02", teammate=0.8), (0.8 + 0.4j, 0.04)
    watcher.look([turret])
    watcher.look([turret, (0.77 + 0j, 0.04)])
    assert watcher.returns.matcher.corrections[1] == pytest.approx(0.4j, abs=0.04)


def test_a_chair_leg_is_not_taken_for_a_teammate_that_is_hidden():
    watcher = Watcher("lds02", teammate=1.5)
    watcher.look([(0.7 + 0j, 0.25), (1.4 + 0.6j, 0.03)], 3)
    assert not watcher.returns.matcher.corrections


@pytest.mark.parametrize(
    ("radius", "said", "avoided"), [(0.04, 1.0, True), (0.015, 1.0, False), (0.04, 1.8, False)]
)
def test_a_turret_near_a_hidden_teammate_is_given_a_robots_berth(radius, said, avoided):
    watcher, goal = Watcher("lds02", teammate=said), 0.6 + 0.4j
    watcher.look([(0.5 + 0j, 0.15), (goal, radius)], 3)
    margin = watcher.returns.matcher.margins(0j, np.array([0j, said]))
    assert [abs(point - goal) > watcher.model.radius for point in margin] == [True] * avoided


def test_minus_infinity_is_too_near_and_a_clockwise_half_scan_forgets_nothing_behind():
    watcher = Watcher("lds01")
    watcher.look([(-0.8 + 0j, 0.1)], 2)
    ranges = np.full(181, np.inf)
    ranges[:3] = -np.inf
    scan = Scan(ranges, math.pi / 2, -math.pi / 180, 0.3, 4.0, Mount(0, 0, 0))
    watcher.returns.take(Sweep(scan, 0j, 0.0, watcher.model.radius), np.array([0j, 50]), 10.0)
    assert np.abs(watcher.returns.points - 0.3j).min() < 1e-6
    assert np.abs(watcher.returns.points + 0.7).min() < 0.02
