"""The object that `atf robot` runs, on a clock that the test makes up."""

import cmath
import math

from atf_ros.robots.pose.frames import Pose
from atf_ros.robots.team.broadcast import PoseMessage
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.robot_assembly import make_real_robot

TICK = 0.05


def team(starts, model="burger", keys=(), **own):
    """A scenario of robots r0, r1, ... on their marks. Each has the `own` keys."""
    robots = [
        {"name": f"r{i}", "start": list(map(float, start)), "intruder": [0, i], **own}
        for i, start in enumerate(starts)
    ]
    law = {"alpha1": 0.3, "alpha2": 0.5}
    plant = {"model": model} if isinstance(model, str) else model
    return load_scenario({"plant": plant, "law": law, "robots": robots, **dict(keys)})


class Bench:
    """One robot of a scenario. `run` gives it a base that obeys at once, and healthy inputs."""

    def __init__(self, scenario, index=0, **keys):
        self.batch = make_real_robot(scenario, index, **keys)
        self.robot, self.index, self.scenario = self.batch.robots[0], index, scenario
        self.now, self.speeds, self.sent, self._orders = 0.0, (0.0, 0.0), [], 0
        self.left = 0.0
        self.place, self.heading = complex(*scenario.start[index]), scenario.heading[index]
        self._mark = Pose(self.place.real, self.place.imag, self.heading)
        self.goal = self.place + cmath.rect(50.0, self.heading)
        #: Where the teammates that are heard say that they are.
        self.heard = {i: complex(*at) for i, at in enumerate(scenario.start) if i != index}
        #: What `run` calls at each tick. A test takes some out, or puts others in.
        self.inputs = {"pose": self.give_pose, "reference": self.give_reference}
        self.inputs["teammates"] = self.give_teammates

    @property
    def mode(self):
        return self.robot.supervisor.mode.value

    @property
    def reason(self):
        standstill = self.robot.supervisor.standstill
        return "" if standstill is None else standstill.reason

    @property
    def fault(self):
        return self.reason if self.mode == "fault" else None

    @property
    def moving(self):
        return any(self.speeds) or bool(self.left)

    def go(self, go=True):
        self._orders += 1
        return self.batch.on_order(0, go, str(self._orders))

    def stop(self):
        return self.go(False)

    def step(self, now):
        """Step the robot as its node does, and return whether it sent the base a command."""
        if self.robot.team and self.robot.team.wants_goal:
            self.robot.team.on_goal(self.goal)
        self.batch.observe(now)
        speeds, (is_new,), messages = self.batch.act(now)
        self.sent += [*messages, *self.batch.plan(now)]
        if is_new:
            self.speeds, self.left = tuple(speeds[:2, 0].tolist()), float(speeds[2, 0])
        return is_new

    def give_pose(self):
        pose = Pose(self.place.real, self.place.imag, math.remainder(self.heading, math.tau))
        if self.robot.localisation.locator.source == "mocap":
            self.robot.on_capture(pose, 0.0, self.now, self.now)
        else:
            self.robot.on_odometry(self._mark.inverse().compose(pose), self.now, self.now)

    def give_reference(self):
        self.robot.on_reference(self.goal, self.now)

    def give_teammates(self):
        for i, place in self.heard.items():
            self.batch.on_message(0, PoseMessage(i, self.index, i, place), self.now)

    def move(self, seconds):
        """Let time pass, with the base keeping its last command."""
        forward, turn = self.speeds
        self.place += cmath.rect(forward * seconds, self.heading + turn * seconds / 2)
        self.heading, self.now = self.heading + turn * seconds, self.now + seconds

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.move(TICK)
            for give in list(self.inputs.values()):
                give()
            self.step(self.now)
        return self

    def time_until(self, condition, longest=30.0):
        """Run until the condition holds, and return how long that took; infinite if it did not."""
        began = self.now
        while not condition() and self.now - began < longest:
            self.run(TICK)
        return round(self.now - began, 6) if condition() else math.inf

    def time_to_stop(self, longest=30.0):
        return self.time_until(lambda: not self.moving, longest)


def driving(*arguments, **keys):
    """Robot r0 of a `team`, released and under way."""
    bench = Bench(team(*arguments, **keys))
    bench.go()
    assert bench.run(1.0).moving and bench.mode == "running"
    return bench
