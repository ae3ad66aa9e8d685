"""An independent solver for the surveillance problem. It imports nothing from atf_ros."""

import copy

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
    """The optimum (n, 2) of the active robots on flat ground, after every `set` event."""
    document = copy.deepcopy(document)
    named = {robot["name"]: robot for robot in document["robots"]}
    for event in sorted(document.get("events", []), key=lambda event: event["at"]):
        for key, value in event.get("set", {}).items():
            *owner, name = key.split(".")
            (named[owner[1]] if owner[0] == "robots" else document[owner[0]])[name] = value
    robots = [robot for robot, runs in zip(document["robots"], active, strict=True) if runs]
    size, problem = len(robots), document["problem"]
    shares = np.array([robot.get("beta", 1.0) for robot in robots]) / size
    matrix = np.vstack((np.eye(size), np.sqrt(problem["gamma2"]) * (np.eye(size) - shares)))
    wanted = np.vstack(([robot["intruder"] for robot in robots], np.zeros((size, 2))))
    lower, upper = _sides(document.get("plant", {}))
    fits = [lsq_linear(matrix, wanted[:, k], (lower[k], upper[k]), "bvls", 1e-14) for k in (0, 1)]
    free = np.column_stack([fit.x for fit in fits])
    least, most = _sides(document.get("aggregate", {}))

    def slack(flat):
        sigma = shares @ flat.reshape(-1, 2)
        room = np.append(sigma - least, most - sigma)
        if "centre" in problem:
            room = np.append(
                problem["radius"] ** 2 - ((sigma - problem["centre"]) ** 2).sum(), room
            )
        return room[np.isfinite(room)]

    if (slack(free) >= 0).all():
        return free

    def cost_and_gradient(flat):
        miss = matrix @ flat.reshape(-1, 2) - wanted
        return (miss**2).sum(), 2 * (matrix.T @ miss).ravel()

    def slack_jacobian(flat):
        return np.transpose(
            [slack(flat + step) - slack(flat - step) for step in 0.5 * np.eye(2 * size)]
        )

    return minimize(
        cost_and_gradient,
        free.ravel(),
        jac=True,
        method="SLSQP",
        bounds=Bounds(np.tile(lower, size), np.tile(upper, size)),
        constraints={"type": "ineq", "fun": slack, "jac": slack_jacobian},
        options={"ftol": 1e-15, "maxiter": 500},
    ).x.reshape(-1, 2)


def _sides(section):
    bounds = section.get("bounds", {})
    for side, far in (("lower", -np.inf), ("upper", np.inf)):
        items = np.broadcast_to(np.array(bounds.get(side, far), dtype=object), 2)
        yield np.array([far if item == "none" else item for item in items], dtype=float)
