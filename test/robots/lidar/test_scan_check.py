"""Lidars that fail and lidars that do not, judged by where a base of the test's really went."""

import cmath
import math

import numpy as np
import pytest

from support import scanners
from support.bench import TICK, Bench, team
from support.campaigns import RADIUS
from support.cases import mostly_slow
from support.lidar_trips import FAILURES, ROOMS, Rig, furnished, trip
from support.rooms import Plan
from support.scanners import SCANNERS

VENDORS = mostly_slow(["rplidar", "lds02", "lds01", "lds03"])
BOX = [(1.2 + 0j, 0.2)]


@pytest.mark.parametrize("failure", FAILURES)
@pytest.mark.parametrize("vendor", VENDORS)
def test_a_failure_stops_the_robot_within_30_cm_and_is_named(vendor, failure):
    for seed, room in enumerate(ROOMS):
        outcome = trip(vendor, seed, room, failure)
        assert FAILURES[failure] in outcome.alarm and outcome.driven < 0.3 and outcome.clearance > 0


@pytest.mark.parametrize("stamps", ["start", "end", "at once"])
@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("vendor", mostly_slow(["lds02", "rplidar", "lds01", "lds03"]))
def test_however_a_driver_times_its_beams_they_land_on_the_walls_and_nothing_seems_to_move(
    vendor, stamps, backward
):
    scanner = SCANNERS[vendor]._replace(stamps=stamps, reversed=backward)
    rig = Rig(scanner, [], scanners.sides(-0.7, -0.6, 2.4, 0.8), start=(0, 0, 3.0))
    rig.goal, rig.ghosts, worst = 1.5 + 0j, 0, 0.0
    rig.run(0.5).go()
    for _ in range(60):
        points = rig.run(TICK).robot.lidar.returns.points
        to_walls = np.abs(
            [points.real + 0.7, points.real - 2.4, points.imag + 0.6, points.imag - 0.8]
        )
        worst = max(worst, np.percentile(to_walls.min(axis=0), 95))
    assert worst < 0.06 and rig.scans_stood == 0 and rig.mode == "running" and rig.driven > 0.15


@pytest.mark.parametrize("vendor", VENDORS)
@pytest.mark.slow
def test_ghosts_stop_no_robot(vendor):
    trips = [trip(vendor, seed, room, ghosts=2) for seed, room in enumerate(ROOMS)]
    assert not any(each.alarm or each.scans_stood for each in trips)
    assert min(each.driven for each in trips) > 1.5


@pytest.mark.parametrize(
    ("vendor", "seed", "stamps"), [("lds02", 540, "start"), ("rplidar", 915, "end")]
)
def test_a_lone_box_on_the_seam_of_a_sweep_whose_timing_is_unknown_is_no_alarm(
    vendor, seed, stamps
):
    outcome = trip(vendor, seed, "bare hall", duration=3.0, stamps=stamps, reversed=False)
    assert outcome.alarm is None and outcome.driven > 0.1


def test_a_hung_driver_is_found_while_the_robot_circles_a_round_box():
    outcome = trip("rplidar", 1773, "bare hall", "repeats")
    assert "repeats one scan" in outcome.alarm and outcome.driven < 0.3


def test_a_backward_lidar_is_found_on_a_winding_way():
    outcome = trip("rplidar", 2023, "walled", "backwards")
    assert "mounted backwards" in outcome.alarm and outcome.driven < 0.3


def test_a_rider_that_only_two_beams_show_keeps_its_robot_stopped():
    outcome = trip("lds02", 2209, "walled", "rider")
    assert "rides along" in outcome.alarm and outcome.driven < 0.3


@pytest.mark.parametrize("failure", ["inf", "repeats", "late", "backwards"])
def test_a_robot_stays_stopped_through_atf_go_and_drives_on_once_its_lidar_is_mended(failure):
    rig = furnished(SCANNERS["lds02"], 1, "walled")
    rig.run(0.0 if failure == "backwards" else 2.0).failure = failure
    assert rig.time_until(lambda: "unreliable" in rig.reason) < 5
    stopped_at = rig.run(1.0).driven
    rig.go()
    assert rig.run(5.0).driven == stopped_at
    rig.failure = None
    assert rig.run(6.0).driven > stopped_at + 0.2 and rig.mode == "running" and rig.clearance > 0


def test_a_hung_driver_does_not_lure_a_robot_into_what_is_just_ahead():
    rig = Rig(SCANNERS["lds02"], [], [(0.5 - 2j, 0.5 + 2j)])
    rig.go()
    rig.time_until(lambda: rig.place.real > 0.2)
    rig.failure = "repeats"
    assert rig.run(10.0).clearance > 0.02


def test_half_a_cover_is_named_too():
    rig = Rig(SCANNERS["rplidar"], [], scanners.sides(-1, -1, 2, 1))
    rig.go()
    rig.run(1.0).walls = [(-1 - 1j, -1 + 1j), (-1 + 1j, 2 + 1j)]
    assert rig.time_to_stop() < 0.5 and "have lost their returns" in rig.reason


def test_in_an_empty_hall_it_drives_and_says_that_it_sees_nothing():
    rig = Rig(SCANNERS["lds01"], [(6.5 + 1j, 0.3)])
    rig.go()
    assert rig.run(2.0).moving and "sees nothing" in rig.robot.notice()
    assert rig.time_until(lambda: not rig.robot.notice()) < 15 and rig.mode == "running"


def test_a_box_that_is_taken_away_is_forgotten_by_a_lidar_that_still_sees_the_room():
    rig = Rig(SCANNERS["lds02"], BOX, [(-1 + 1j, 3 + 1j)])
    rig.go()
    rig.run(1.0).discs = []
    assert rig.time_to_stop(7.0) == math.inf and abs(rig.place.imag) < 0.1


def test_a_lidar_that_is_blank_from_the_start_is_found_out_by_the_map_or_a_teammate(tmp_path):
    keys = {"map": {"file": Plan((4.0, 3.0)).write(tmp_path)}}
    rig = Rig(SCANNERS["lds02"], [], start=(1, 1, 0), keys=keys)
    rig.go()
    assert rig.run(3.0).driven == 0 and "though the map has walls" in rig.reason

    rig = Rig(SCANNERS["lds02"], [])
    Bench.__init__(rig, team([(0, 0, 0), (0.2, 1, 0)]))
    rig.inputs["scan"] = rig.give_scans
    rig.go()
    assert rig.run(3.0).driven < 0.3 and "though a teammate is 1.0 m away" in rig.reason
    rig.discs = [(0.17 + 1j, 0.045)]
    assert rig.run(1.0).moving


@pytest.mark.parametrize("vendor", VENDORS)
@pytest.mark.parametrize("share", [0.5, 0.97])
def test_the_robots_own_posts_are_ignored_as_ranges_and_as_minus_infinity(vendor, share):
    rig = Rig(SCANNERS[vendor], BOX)
    radius = share * RADIUS[rig.scanner.robot] - 0.01
    rig.posts, rig.goal = [(cmath.rect(radius, 0.8 + 1.57 * i), 0.008) for i in range(4)], 2 + 0j
    rig.noise = 0.002
    rig.go()
    assert rig.time_until(lambda: abs(rig.place - 2) < 0.05) < 20 and rig.clearance > 0
    assert rig.scans_stood == 0 and not rig.robot.notice()


def test_what_hems_a_robot_in_before_it_has_driven_is_pointed_out():
    rig = Rig(SCANNERS["lds03"], [])
    rig.posts = [(0.16 + 0j, 0.02)]
    assert "0.14 m from its axle at 0°" in rig.run(1.0).robot.notice()


@pytest.mark.parametrize("vendor", VENDORS)
def test_scan_mount_can_say_upside_down(vendor):
    scanner = SCANNERS[vendor]
    mount = [scanner.ahead, 0, scanner.yaw, 3.1416]
    rig = Rig(scanner, [(1 + 0.15j, 0.2)], [(-1 - 1j, 3 - 1j)], (0, 0, 1), scan_mount=mount)
    rig.is_upside_down, rig.goal = True, 2 + 0j
    rig.go()
    assert rig.time_until(lambda: abs(rig.place - 2) < 0.05) < 20 and rig.clearance > 0.02


@pytest.mark.parametrize(
    ("error", "stops"),
    [
        ((0.1, 0.05, 0.04), False),
        ((0.3, 0.3, 0), True),
        ((0, 0.4, 0), True),
        ((0, 0, 0.4), True),
        ((0, 0, -0.3), True),
    ],
)
def test_a_pose_that_puts_the_scans_off_the_maps_walls_stops_the_robot(error, stops, tmp_path):
    keys = {"map": {"file": Plan((5.0, 3.0)).write(tmp_path)}}
    rig = Rig(SCANNERS["lds02"], [], scanners.sides(0, 0, 5, 3), (1.5, 1.2, 0), keys=keys)
    rig.place, rig.heading = rig.place + complex(*error[:2]), error[2]
    rig._mark = type(rig._mark)(rig.place.real, rig.place.imag, rig.heading)
    rig.track, rig.goal = [(0.0, rig.place, rig.heading)], 3.5 + 1.2j
    rig.go()
    assert (rig.run(3.0).driven < 0.05) == stops == ("off the map's walls" in rig.reason)


def test_a_door_that_the_map_has_shut_and_things_that_it_lacks_are_no_alarm(tmp_path):
    keys = {"map": {"file": Plan((6.0, 3.0), [(3.0, 0, 3.1, 3.0)]).write(tmp_path)}}
    walls = [*scanners.sides(0, 0, 6, 3), (3 + 0j, 3 + 1j), (3 + 1.9j, 3 + 3j)]
    rig = Rig(
        SCANNERS["lds02"], [(1.5 + 0.4j, 0.35), (2 + 2.6j, 0.3)], walls, (1, 1.5, 0), keys=keys
    )
    rig.goal = 2.7 + 1.5j
    rig.go()
    assert rig.run(0.3).time_until(lambda: rig.mode != "running", 12.0) == math.inf
    assert abs(rig.place - rig.goal) < 0.05


@pytest.mark.parametrize("speed", [1.0, 1.6])
@pytest.mark.parametrize("vendor", VENDORS)
def test_a_walker_stops_the_robot_within_two_sweeps_and_is_no_failure(vendor, speed):
    def legs(instants):
        return [
            (1.6 + side + (3 - speed * (instants - 5 + 3 / speed)) * 1j, 0.06) for side in (0, 0.2)
        ]

    rig = Rig(SCANNERS[vendor], legs)
    rig.run(0.5).go()
    reach, came_near, modes = RADIUS[rig.scanner.robot] + 0.75, math.inf, set()
    while rig.now < 12 and not rig.scans_stood:
        modes.add(rig.run(TICK).mode)
        if abs(legs(rig.now)[0][0] - rig.place) - 0.06 < reach:
            came_near = min(came_near, rig.now)
    assert rig.now - came_near <= 2 * rig.scanner.period + TICK and rig.speeds[0] == 0
    assert modes == {"running"} and rig.time_until(lambda: rig.mode != "running", 6.0) == math.inf
