"""Lab accidents, met by the real atf robot, and judged by where a stand-in base really went."""

import json
import math
import signal
import time
from itertools import count, pairwise

import pytest

from support.live import ATF, until, write_scenario
from support.real_robot import scenario, set_off, stopped_at

slow = pytest.mark.slow
MOCAP = {"pose": {"source": "mocap"}}
ROOM = {"x": [-2, 60], "y": [-2, 2]}


def cameras_on(probe, base, name="tb", up="z"):
    from support.stand_ins import MotionCapture

    return MotionCapture(probe.node, base, f"/vrpn_mocap/{name}/pose", up)


def assert_stays_stopped(base):
    stopped_at(base)
    heard = len(base.commands)
    until(lambda: len(base.commands) > heard + 15)
    assert not any(v or w for _, v, w in base.commands[heard:])


def commanded_since(base, since):
    later = [command for command in base.commands if command[0] >= since]
    return sum(v * (end - at) for (at, v, _), (end, _, _) in pairwise(later))


@pytest.mark.slow
def test_frozen_odometry_stops_it_and_the_monitor_gives_no_converged(start, base):
    robot = set_off(start, base)
    monitor = start(*ATF, "monitor", "scenario.json", "--json", "--set", "tolerance=1e6")
    monitor.says("active 1 of 1", 60)
    base.frozen_odometry, before = (base.odometry_place, base.odometry_heading), base.driven
    robot.says("is the pose frozen")
    assert_stays_stopped(base)
    assert base.driven - before < 0.3
    monitor.send_signal(signal.SIGINT)
    summary = monitor.summary()
    assert summary["status"] == "faulted" and "frozen" in summary["faults"]["tb"]
    assert "dead reckoning" in " ".join(summary["notes"])


@slow
@pytest.mark.parametrize(
    ("accident", "words"),
    [("frozen", "though the wheels turned"), ("zeros", "zeros"), ("motors", "are the motors off")],
)
def test_an_accident_on_the_way_is_named(start, probe, base, accident, words):
    cameras = cameras_on(probe, base)
    robot = set_off(start, base, **MOCAP)
    until(lambda: base.place.real > 0.3)
    since, then = time.monotonic(), (base.place, base.heading)
    if accident == "motors":
        base.motors_on = False
    else:
        cameras.see = lambda: then if accident == "frozen" else (0j, 0.0)
    robot.says(words)
    assert_stays_stopped(base)
    assert commanded_since(base, since) < 0.3


@slow
@pytest.mark.parametrize(
    ("turn", "scale", "words"),
    [(math.pi, 1, "turned round"), (math.pi / 2, 1, "sideways"), (0, 1000, "millimetres")],
)
def test_a_body_that_is_defined_wrongly_is_named(start, probe, base, turn, scale, words):
    cameras_on(probe, base).see = lambda: (scale * base.place, base.heading + turn)
    start(*ATF, "robot", scenario(**MOCAP), "tb", "--go").says(words, 60)
    assert_stays_stopped(base)
    assert base.driven < 0.3


@slow
@pytest.mark.parametrize(
    ("place", "up", "words"), [(3j, "z", "outside the arena"), (0j, "y", "not level")]
)
def test_a_pose_that_cannot_be_is_refused_before_any_command(start, probe, base, place, up, words):
    base.place, base.heading = place, 1.5
    cameras_on(probe, base, up=up)
    start(*ATF, "robot", scenario(ROOM, **MOCAP), "tb").says(words, 60)
    go = start(*ATF, "go")
    assert go.wait(20) == 1 and words in go.out
    assert not any(v or w for _, v, w in base.commands)


@slow
def test_bodies_swapped_from_the_start_are_caught_though_both_would_drive_alike(start, probe):
    from support.stand_ins import Burger

    robots = [
        {"name": name, "start": [0, y, 0], "intruder": [3, y], **MOCAP}
        for name, y in (("a", -0.6), ("b", 0.6))
    ]
    team = write_scenario(
        {"plant": {"model": "burger"}, "problem": {"gamma2": 0}, "robots": robots}
    )
    bases = [Burger(probe.node, robot["name"], robot["start"]) for robot in robots]
    cameras_on(probe, bases[0], "b"), cameras_on(probe, bases[1], "a")
    both = [start(*ATF, "robot", team, name) for name in "ab"]
    for robot in both:
        robot.says("are the two rigid bodies swapped?", 60)
    go = start(*ATF, "go", team, "--timeout", "15")
    assert go.wait(30) == 1 and "swapped" in go.out
    for robot in both:
        robot.says("fault: was told to")
    assert_stays_stopped(bases[0])
    assert max(base.driven for base in bases) < 0.3


@slow
def test_a_restarted_base_is_noticed_after_a_long_gap_and_loses_no_ground(start, probe, base):
    from geometry_msgs.msg import PoseStamped

    base.odometry_place, base.odometry_heading = 0j, 0.0
    poses, robot = probe.collect(PoseStamped, "/tb/atf/pose"), set_off(start, base)
    until(lambda: base.place.real > 0.3)
    base.publishing = base.motors_on = False
    robot.says("its publisher is silent")
    base.odometry_place, base.odometry_heading = 0j, 0.0
    base.publishing = base.motors_on = True
    robot.says("has the base restarted?")
    assert_stays_stopped(base)
    assert start(*ATF, "go").wait(20) == 0
    assert poses[-1].pose.position.x == pytest.approx(base.place.real, abs=0.06)


@slow
def test_a_clock_that_is_missing_pauses_or_is_reset_stops_it(start, probe, base):
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    robot = start(*ATF, "robot", scenario(), "tb", "--use-sim-time")
    monitor = start(*ATF, "monitor", "scenario.json", "--use-sim-time", "--json")
    robot.says("nothing publishes /clock", 60)
    go = start(*ATF, "go")
    assert go.wait(20) == 1 and "nothing publishes /clock" in go.out

    clock = {"zero": time.monotonic() - 100, "running": True}
    publisher = probe.node.create_publisher(Clock, "/clock", 10)

    def tick():
        if clock["running"]:
            publisher.publish(Clock(clock=Time(seconds=time.monotonic() - clock["zero"]).to_msg()))

    probe.node.create_timer(0.01, tick)
    until(lambda: base.speeds[0] > 0.1)
    monitor.says("active 1 of 1")
    clock["running"], paused_at = False, time.monotonic()
    assert stopped_at(base) - paused_at < 0.6
    clock["running"] = True
    until(lambda: base.speeds[0] > 0.1)

    clock["zero"] = reset_at = time.monotonic()
    assert stopped_at(base) - reset_at < 0.6
    robot.says("/clock jumped back")
    assert start(*ATF, "go").wait(20) == 0
    until(lambda: base.speeds[0] > 0.1)
    monitor.send_signal(signal.SIGINT)
    assert monitor.summary()["time"] > 0


@slow
def test_a_base_that_comes_back_wanting_the_other_type_is_driven_and_still_guarded(
    start, probe, base
):
    robot = set_off(start, base)
    assert start(*ATF, "stop").wait(20) == 0
    probe.node.destroy_subscription(base.subscription)
    until(lambda: not probe.node.count_subscribers("/tb/cmd_vel"))
    robot.says("no subscriber on /tb/cmd_vel")
    base.listen(stamped=True)
    start(*ATF, "go")
    until(lambda: base.moving, 20, lambda: robot.err)
    robot.kill()
    stopped_at(base)


@slow
def test_a_bag_recorder_is_no_base(start, probe, base):
    import rclpy
    from geometry_msgs.msg import Twist

    probe.node.destroy_subscription(base.subscription)
    recorder = rclpy.create_node("rosbag2_recorder", context=probe.node.context)
    recorder.create_subscription(Twist, "/tb/cmd_vel", lambda _: None, 10)
    start(*ATF, "robot", scenario(cmd_vel="twist"), "tb").says("rosbag2_recorder is no base", 60)
    go = start(*ATF, "go")
    assert go.wait(20) == 1 and "no subscriber on /tb/cmd_vel" in go.out
    recorder.destroy_node()


@slow
def test_a_live_swarm_rehearses_an_accident(start):
    events = json.dumps([{"at": 1, "fault": "tb1", "kind": "frozen"}])
    up = start(*ATF, "up", "lab", "--processes", "1", "--set", f"events={events}", "--json")
    summary = up.summary()
    assert summary["status"] == "faulted" and list(summary["faults"]) == ["tb1"]
    assert math.dist(summary["robots"]["tb1"]["position"], (-1.2, -1.5)) < 0.6


@slow
def test_a_swarm_runs_on_a_coarse_clock_at_a_fifth_of_real_time(start, probe):
    from rclpy.time import Time
    from rosgraph_msgs.msg import Clock

    from support.stand_ins import Burger

    def simulated():
        return 0.2 * (time.monotonic() - began)

    robots = [{"name": n, "start": [0, y, 0], "intruder": [3, y]} for y, n in enumerate("ab")]
    team, began = write_scenario({"plant": {"model": "burger"}, "robots": robots}), time.monotonic()
    bases = [Burger(probe.node, each["name"], each["start"], pace=0.2) for each in robots]
    for base in bases:
        base.clock = simulated
    clock, tenths = probe.node.create_publisher(Clock, "/clock", 10), count(1)
    probe.node.create_timer(
        0.5, lambda: clock.publish(Clock(clock=Time(seconds=next(tenths) / 10).to_msg()))
    )
    running = [start(*ATF, "robot", team, name, "--go", "--use-sim-time") for name in "ab"]
    monitor = start(*ATF, "monitor", team, "--use-sim-time", "--json")
    until(lambda: min(base.driven for base in bases) > 0.5, 90, lambda: running[0].err)
    # The first to find its base waits for the other, as it should.
    both_drive = max(next(at for at, forward, _ in base.commands if forward) for base in bases)
    for base in bases:
        speeds = [forward for at, forward, _ in base.commands if at >= both_drive]
        assert all(speeds[next(n for n, forward in enumerate(speeds) if forward > 0.1) :])
    monitor.send_signal(signal.SIGINT)
    summary = monitor.summary()
    assert "faults" not in summary and summary["ticks_on_time"] > 0.9
    assert "overloaded" not in monitor.err + " ".join(summary["notes"])
