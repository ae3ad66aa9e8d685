"""A law that has only noisy readings of its cost, taken where the robot is.

    atf sim examples/noisy_readings.yaml

Each robot circles a centre, and fits a plane to the last circle's readings for the gradient by x.
The gradient by σ comes from readings at two nearby values of σ, which takes no motion. The circles
shrink as the team settles.
"""

import numpy as np

from atf_ros import Law, Problem


class NoisyCost(Problem):
    robot_data = {"intruder": None}

    def __init__(self, noise=1e-3):
        self.noise, self.rng = noise, np.random.default_rng(0)

    def cost(self, x, sigma, robot):
        exact = np.sum((x - robot.intruder) ** 2) + 0.3 * np.sum((x - sigma) ** 2)
        return exact + self.noise * self.rng.normal()


class Circling(Law):
    def __init__(self, gain=0.15, period=3.0, radius=0.3, last_radius=0.02):
        self.gain, self.period, self.radius, self.last_radius = gain, period, radius, last_radius

    def start(self, agent):
        self.centre, self.sigma, self.age, self.circle = agent.u, agent.phi(), 0.0, []

    def step(self, agent, dt):
        sigma = agent.average("sigma", agent.phi())
        nudges = 0.5 * np.eye(len(sigma))
        by_aggregate = np.array([agent.cost(sigma + n) - agent.cost(sigma - n) for n in nudges])
        shared = agent.average("r", by_aggregate) @ agent.phi_jacobian()
        # One circle's readings share one σ, or the others' circles would show in them.
        self.circle.append((agent.x, agent.cost(self.sigma), sigma, shared))

        if (self.age + dt) // self.period > self.age // self.period:
            x, readings, sigmas, shared = map(np.array, zip(*self.circle, strict=True))
            slope = np.linalg.lstsq(x - x.mean(axis=0), readings - readings.mean(), rcond=None)[0]
            self.centre = self.centre - self.gain * (slope + shared.mean(axis=0))
            self.sigma, self.circle = sigmas.mean(axis=0), []
        self.age += dt
        angle = 2 * np.pi * self.age / self.period
        radius = self.last_radius + (self.radius - self.last_radius) * np.exp(-self.age / 25)
        agent.u = self.centre + radius * np.array([np.cos(angle), np.sin(angle)])
        agent.record("centre", self.centre)
