"""A custom cost on robots, with numerical gradients: atf sim examples/escort.yaml"""

import numpy as np

from atf_ros import Problem


class Escort(Problem):
    """Hold a formation about the team's barycentre, keep that on a visitor, and avoid a hazard."""

    # Each robot's place in the formation. Calling the visitor `intruder` lets waypoints move it.
    robot_data = {"slot": None, "intruder": None}

    def __init__(self, hazard, wariness=2.0):
        self.hazard = np.array(hazard)
        self.wariness = wariness

    def cost(self, x, sigma, robot):
        out_of_place = x - sigma - robot.slot
        off_centre = sigma - robot.intruder
        to_hazard = x - self.hazard
        danger = self.wariness * np.exp(-(to_hazard @ to_hazard) / 4)
        return out_of_place @ out_of_place + off_centre @ off_centre + danger
