"""The shipped problems, and the terrain that surveillance uses."""

from atf_ros.core.problem import Problem
from atf_ros.problems.encirclement import Encirclement
from atf_ros.problems.quadratic import Quadratic
from atf_ros.problems.surveillance import Surveillance

PROBLEMS: dict[str, type[Problem]] = {
    "surveillance": Surveillance,
    "encirclement": Encirclement,
    "quadratic": Quadratic,
}
