"""An independent solver for the surveillance problem. It imports nothing from atf_ros."""

import numpy as np
from scipy.optimize import Bounds, lsq_linear, minimize, root


def team_cost(problem, robots, x):
    """The paper's cost, term by term. `problem` and `robots` are as in a scenario file."""
    sigma = sum(robot.get("beta", 1.0) * at for robot, at in zip(robots, x, strict=True)) / len(x)
    terrain = problem.get("terrain", {})
    height, rho = terrain.get("amplitude", 0.0), terrain.get("frequency", 0.0)
    total = 0.0
    for robot, at in zip(robots, x, strict=True):
        total += problem.get("gamma1", 1.0) * ((at - robot["intruder"]) ** 2).sum()
        total += problem.get("gamma2", 0.3) * ((at - sigma) ** 2).sum()
        total += height * np.cos(rho * at[0]) * np.sin(rho * at[1])
        for pit in terrain.get("crevasses", []):
            total += pit["depth"] * np.exp(-((at - pit["center"]) ** 2).sum() / pit["spread"])
    return total


def optimum(document, names=None):
    """The optimum of the named robots (default: all) as a team of their own, by name."""
    robots = [robot for robot in document["robots"] if names is None or robot["name"] in names]

    def gradient(flat):
        nudged = (flat + 1e-30j * np.eye(len(flat))).reshape(len(flat), -1, 2)
        return [team_cost(document.get("problem", {}), robots, x).imag / 1e-30 for x in nudged]

    solution = root(gradient, np.ravel([robot["intruder"] for robot in robots]), tol=1e-13)
    assert np.abs(solution.fun).max() < 1e-8
    return dict(zip((robot["name"] for robot in robots), solution.x.reshape(-1, 2), strict=True))


def distance(summary, expected):
    """The furthest that a robot of `expected` is from its place, in a run's summary."""
    return max(
        np.linalg.norm(np.subtract(summary["robots"][name]["position"], place))
        for name, place in expected.items()
    )


def optimum_within(document, lower, upper):
    """The team's optimum (N, 2) between bounds of that shape."""
    problem, robots = document.get("problem", {}), document["robots"]

    def gradient(flat):
        nudged = (flat + 1e-30j * np.eye(len(flat))).reshape(len(flat), -1, 2)
        return np.array([team_cost(problem, robots, x).imag / 1e-30 for x in nudged])

    def nearest(flat):
        return np.clip(flat, np.ravel(lower), np.ravel(upper))

    rough = minimize(
        lambda flat: team_cost(problem, robots, flat.reshape(-1, 2)),
        nearest(np.ravel([robot["intruder"] for robot in robots])),
        jac=gradient,
        bounds=Bounds(np.ravel(lower), np.ravel(upper)),
    ).x
    exact = root(lambda flat: flat - nearest(flat - 0.3 * gradient(flat)), rough, tol=1e-13)
    assert np.abs(exact.fun).max() < 1e-9
    return nearest(exact.x - 0.3 * gradient(exact.x)).reshape(-1, 2)


def flat_optimum(document, active):
    """The optimum (n, 2) of the active robots on flat ground, where it is a least-squares fit."""
    robots = [robot for robot, runs in zip(document["robots"], active, strict=True) if runs]
    size, gamma2 = len(robots), document["problem"]["gamma2"]
    apart = np.eye(size) - np.array([robot["beta"] for robot in robots]) / size
    matrix = np.vstack((np.eye(size), np.sqrt(gamma2) * apart))
    wanted = np.vstack(([robot["intruder"] for robot in robots], np.zeros((size, 2))))
    bounds = document["plant"].get("bounds", {"lower": -np.inf, "upper": np.inf})
    lower, upper = (np.broadcast_to(bounds[side], 2) for side in ("lower", "upper"))
    fits = [lsq_linear(matrix, wanted[:, k], (lower[k], upper[k]), "bvls", 1e-14) for k in (0, 1)]
    return np.column_stack([fit.x for fit in fits])
