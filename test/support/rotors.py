"""Flies a scenario's quadrotors in rotorpy, behind /NAME/state and /NAME/atf/input.

Given a scenario file, it prints lines of JSON: the time in flight, the positions and the
target. It publishes /clock, so a busy machine slows the whole team down, and not the drones alone.
"""

import json
import sys
import time
from functools import partial

import numpy as np
import rclpy
from geometry_msgs.msg import Point, PointStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from std_msgs.msg import Float64MultiArray

from atf_ros.scenario.loading import load_scenario

STEP, STEPS_A_STATE = 0.0125, 4
#: The target sets off with the drones. It takes another way than the scenario's waypoints do.
TARGET_VELOCITY = np.array([-0.2, 0.25, 0.05])


class Drone:
    """A Hummingbird, with its motors and its drag, under rotorpy's own SE(3) controller."""

    def __init__(self, node, name, place):
        hover = np.sqrt(quad_params["mass"] * 9.81 / (4 * quad_params["k_eta"]))
        self.state = {key: np.zeros(3) for key in ("v", "w", "wind")}
        self.state.update(x=place.copy(), q=np.eye(4)[3], rotor_speeds=np.full(4, hover))
        self._body = Multirotor(quad_params, self.state, integrator_kwargs={"method": "RK23"})
        self._autopilot = SE3Control(quad_params)
        self._setpoint = {key: np.zeros(3) for key in ("x_dot", "x_ddot", "x_dddot", "x_ddddot")}
        self._setpoint.update(x=place.copy(), yaw=0.0, yaw_dot=0.0)
        self.has_input = False
        self._states = node.create_publisher(Float64MultiArray, f"/{name}/state", 10)
        self._targets = node.create_publisher(PointStamped, f"/{name}/atf/target", 10)
        node.create_subscription(Float64MultiArray, f"/{name}/atf/input", self._on_input, 1)

    def _on_input(self, message):
        self._setpoint["x"], self.has_input = np.array(message.data), True

    def step(self):
        command = self._autopilot.update(0.0, self.state, self._setpoint)
        self.state = self._body.step(self.state, command, STEP)

    def publish(self, target):
        self._states.publish(Float64MultiArray(data=[*self.state["x"], *self.state["v"]]))
        x, y, z = target.tolist()
        self._targets.publish(PointStamped(point=Point(x=x, y=y, z=z)))


def main(path):
    scenario = load_scenario(path)
    rclpy.init()
    node, executor = rclpy.create_node("rotorpy"), SingleThreadedExecutor()
    executor.add_node(node)
    drones = list(map(partial(Drone, node), scenario.names, scenario.start[:, :3]))
    clock, now, flown = node.create_publisher(Clock, "/clock", 10), 0.0, 0.0
    while rclpy.ok():
        due = time.monotonic() + STEP * STEPS_A_STATE
        for drone in drones * STEPS_A_STATE:
            drone.step()
        now += STEP * STEPS_A_STATE
        flown += STEP * STEPS_A_STATE * any(drone.has_input for drone in drones)
        clock.publish(Clock(clock=Time(seconds=now).to_msg()))
        for drone in drones:
            drone.publish(flown * TARGET_VELOCITY)
        places = [drone.state["x"].tolist() for drone in drones]
        print(json.dumps([flown, places, (flown * TARGET_VELOCITY).tolist()]), flush=True)
        for _ in drones:
            executor.spin_once(timeout_sec=0.0)
        while (left := due - time.monotonic()) > 0.0:
            executor.spin_once(timeout_sec=left)


if __name__ == "__main__":
    main(sys.argv[1])
