"""The paper's law on the public interface. It matches the built-in one to rounding error.

atf sim surveillance --set law.type=examples/paper_law.py:PaperLaw
"""

from atf_ros import Law


class PaperLaw(Law):
    def __init__(self, alpha1):
        self.alpha1 = alpha1

    def step(self, agent, dt):
        sigma = agent.average("sigma", agent.phi())
        by_state, by_aggregate = agent.gradients(sigma)
        gradient = by_state + agent.average("r", by_aggregate) @ agent.phi_jacobian()
        agent.u = agent.u - dt * self.alpha1 * gradient @ agent.steady_state_jacobian()
