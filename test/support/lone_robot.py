"""A real robot's logic in closed loop with a base and a pose source of the test's."""

import cmath
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from atf_ros.robots.pose.frames import Pose
from support.bench import Bench, team

STEP = 0.01
TRACK = {"burger": 0.16, "waffle": 0.287, "turtlebot4": 0.233}
ACCELERATION = {"burger": 2.5, "waffle": 2.5, "turtlebot4": 0.9}


@dataclass
class Conditions:
    """What a healthy robot may have to put up with."""

    slip: tuple = (0.0, 0.0)  # the share that each wheel loses
    lag: float = 0.0
    noise: float = 0.0  # m; the heading gets twice as many rad
    rate: float = 20.0
    acceleration: float | None = None
    stall: float = 0.0  # s, for which nothing passes either way, 3 s into the run
    off_axle: complex = 0j


HARDSHIPS = {
    "25 % slip": Conditions(slip=(0.25, 0.25)),
    "25 % slip of one wheel": Conditions(slip=(0.25, 0.0)),
    "200 ms of lag": Conditions(lag=0.2),
    "5 mm of noise at 100 Hz": Conditions(noise=0.005, rate=100),
    "wheels that gain 0.4 m/s each second": Conditions(acceleration=0.4),
    "a 5 Hz pose": Conditions(rate=5),
    "a Wi-Fi stall of 1 s": Conditions(stall=1.0),
    "a Wi-Fi stall of 3 s": Conditions(stall=3.0),
    "a body 2 cm off the axle": Conditions(off_axle=0.014 + 0.014j),
    "slip, lag, noise and 5 Hz at once": Conditions((0.25, 0.25), 0.2, 0.005, 5),
}
#: What each accident makes of a true pose, given the pose at which it began.
ACCIDENTS = {
    "frozen": lambda now, then: then,
    "turned by 90°": lambda now, then: (now[0], now[1] + math.pi / 2),
    "turned by 180°": lambda now, then: (now[0], now[1] + math.pi),
    "mirrored": lambda now, then: (now[0].conjugate(), now[1]),
    "millimetres": lambda now, then: (1000 * now[0], now[1]),
    "zeros": lambda now, then: (0j, 0.0),
    "motors off": lambda now, then: now,
}


@dataclass
class Trip:
    fault: str | None
    commanded: float  # m, from the accident to the fault
    driven: float  # m, from the accident on, or else in all


def trip(model, seed, conditions, accident=None, at=0.0, source="mocap", duration=20.0):
    """Drive toward a new goal every 5 s, until a fault or the end."""
    random = np.random.RandomState(seed)
    place, heading = complex(*random.uniform(1, 2, 2)), random.uniform(-3, 3)
    mark = Pose(place.real, place.imag, heading)
    bench = Bench(team([mark], model, pose={"source": source}))
    robot = bench.robot
    bench.go()
    wheels, goals, sent, held_up = [0.0, 0.0], (0.0, 0.0), (0.0, 0.0), []
    on_the_way, then, commanded, driven, stop_at = deque(), None, 0.0, 0.0, duration
    most = STEP * (conditions.acceleration or ACCELERATION[model])

    def step_robot():
        robot.on_reference(goal, now)
        if bench.step(now):
            on_the_way.append((now + conditions.lag, *bench.speeds))
        return bench.speeds

    for step in range(round((duration + 1) / STEP)):
        if (now := step * STEP) > stop_at:
            break
        stalled = 3.0 <= now < 3.0 + conditions.stall
        if step % 500 == 0:
            goal = place + cmath.rect(random.uniform(0.1, 1.5), random.uniform(-math.pi, math.pi))
        if accident and then is None and now >= at:
            then, commanded, driven = (place, heading), 0.0, 0.0
        if step % round(1 / (conditions.rate * STEP)) == 0:
            seen = place + conditions.off_axle * cmath.rect(1, heading), heading
            seen = seen if then is None else ACCIDENTS[accident](seen, then)
            error = conditions.noise * random.standard_normal(3) * (accident != "zeros")
            pose = Pose(seen[0].real + error[0], seen[0].imag + error[1], seen[1] + 2 * error[2])
            if source == "odom":
                pose = mark.inverse().compose(pose)
            held_up.append((pose, 1e9 + now))
        while held_up and not stalled:
            pose, stamp = held_up.pop(0)
            if source == "odom":
                robot.on_odometry(pose, stamp, now)
            else:
                robot.on_capture(pose, 0.0, stamp, now)
            sent = step_robot()
        if step % 5 == 2:
            sent = step_robot()
        if bench.fault:
            stop_at = min(stop_at, now + 1.0)
        while on_the_way and on_the_way[0][0] <= now and not stalled:
            _, forward, turn = on_the_way.popleft()
            goals = forward - turn * TRACK[model] / 2, forward + turn * TRACK[model] / 2
        timed_out = model == "turtlebot4" and stalled and now > 3.5
        off = timed_out or (then is not None and accident == "motors off")
        wheels = [
            w + min(max(g * (not off) - w, -most), most) for w, g in zip(wheels, goals, strict=True)
        ]
        left, right = (w * (1 - lost) for w, lost in zip(wheels, conditions.slip, strict=True))
        place += cmath.rect(STEP * (left + right) / 2, heading)
        heading += STEP * (right - left) / TRACK[model]
        commanded, driven = commanded + STEP * sent[0], driven + STEP * abs(left + right) / 2
    return Trip(bench.fault, commanded, driven)
