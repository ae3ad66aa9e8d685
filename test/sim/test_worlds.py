"""The integration of the user's own plants."""

import numpy as np
import pytest

from atf_ros import InputError, Plant, simulate


@pytest.mark.slow
def test_dynamics_that_the_solver_cannot_get_through_are_named_and_do_not_hang():
    class Sticking(Plant):
        def dynamics(self, x, u):
            return 5 * (u - x) - 100.0 * (x > 0.5)

        def steady_state(self, u):
            return np.array(u)

    robots = [{"name": "a", "start": [0, 0], "intruder": [3, 0]}]
    with pytest.raises(InputError, match="calls of dynamics did not integrate one step"):
        simulate(
            {"problem": {"type": "quadratic"}, "law": {"alpha1": 0.3}, "robots": robots},
            plants=[Sticking()],
        )
