"""Gradient descent with proportional-integral consensus, on messages of its own.

    atf sim surveillance --set law.type=examples/pi_consensus.py:PiConsensus

With v its own value, and L the Laplacian, an agent's estimate follows

    y' = γ (v - y) - a L y + b L η,    η' = -b L y.

At rest L y = 0 and Σ (v - y) = 0, whatever was lost on the way. Links must be two-way.
"""

import numpy as np

from atf_ros import Law


class PiConsensus(Law):
    def __init__(self, gain=0.2, leak=1.0, mixing=1.5, integral=1.0):
        self.gain, self.leak, self.mixing, self.integral = gain, leak, mixing, integral

    def start(self, agent):
        sigma = agent.phi()
        self.y = np.array([sigma, agent.gradients(sigma)[1]])
        self.eta = np.zeros_like(self.y)

    def step(self, agent, dt):
        by_state, by_aggregate = agent.gradients(self.y[0])
        agent.u = agent.u - dt * self.gain * (by_state + self.y[1] @ agent.phi_jacobian())

        apart = sum(n.weight * (self.y - n["y"]) for n in agent.neighbours)
        pull = sum(n.weight * (self.eta - n["eta"]) for n in agent.neighbours)
        own = np.array([agent.phi(), by_aggregate])
        self.y = self.y + dt * (
            self.leak * (own - self.y) - self.mixing * apart + self.integral * pull
        )
        self.eta = self.eta - dt * self.integral * apart
        agent.send("y", self.y)
        agent.send("eta", self.eta)
        agent.record("sigma", self.y[0])
