"""The interface of an aggregative problem."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.core.differences import derivative


class Problem:
    """Minimise Σᵢ fᵢ(xᵢ, σ), where σ = (1/N) Σᵢ φᵢ(xᵢ).

    Define `cost`, `gradients` or both; the rest is optional. The keys under `problem:` in a
    scenario are the constructor's keyword arguments.

    Each method sees one robot: its state `x` (n,), its estimate `sigma` (d,) of the aggregate,
    and `robot`, whose attributes are its `name`, the entries of `robot_data`, and `time`, the
    seconds since the team was released. That is one number, even if the problem is vectorized.
    """

    #: Each robot's own data, by name, with its default. None means that it must be given. The
    #: constructor may set this too. Waypoints and the target topic move the entry `intruder`.
    robot_data: Mapping[str, Any] = MappingProxyType({})

    #: If true, every argument and result has one more leading axis, with a row for each robot.
    vectorized: ClassVar[bool] = False

    def cost(self, x: Array, sigma: Array, robot: Any) -> Any:
        """Return fᵢ(x, σ). Leave it out if the gradients are measured."""
        raise NotImplementedError(f"{type(self).__name__} must define cost or gradients")

    def gradients(self, x: Array, sigma: Array, robot: Any) -> tuple[Array, Array]:
        """Return ∇₁fᵢ (n,) and ∇₂fᵢ (d,). The default differentiates `cost` numerically."""
        # Copies, because `cost` may write to its arguments.
        return (
            derivative(lambda moved: self.cost(moved, sigma.copy(), robot), x),
            derivative(lambda moved: self.cost(x.copy(), moved, robot), sigma),
        )

    def phi(self, x: Array, robot: Any) -> Array:
        """Return φᵢ(x) (d,). The default is x, which makes σ the barycentre."""
        return x

    def phi_jacobian(self, x: Array, robot: Any) -> Array:
        """Return ∂φᵢ/∂x (d, n). The default differentiates `phi` numerically."""
        return derivative(lambda moved: self.phi(moved, robot), x)

    def project(self, u: Array, robot: Any) -> Array:
        """Return the allowed input (m,) nearest to u. The allowed set must be convex."""
        return u

    def aggregate_constraints(self, sigma: Array, robot: Any) -> Array:
        """Return g(σ) (k,), to be kept ≤ 0. It must be convex, and the same for every robot."""
        return np.zeros((*np.shape(sigma)[:-1], 0))

    def sense(self, x: Array, robot: Any) -> Mapping[str, Any]:
        """Return the simulated world: what each sensor would read at x, by entry of the data."""
        return {}

    def _pull_back(self, x: Array, r: Array, robot: Any) -> Array:
        """Return ∇φᵢ(x) r (n,), for a problem that can do so without forming the Jacobian."""
        if type(self).phi is Problem.phi:
            return r
        return np.einsum("...dn,...d->...n", self.phi_jacobian(x, robot), r)


def is_pure(owner: object) -> bool:
    """Whether its own class, and not a parent, promises never to raise or write to arguments."""
    return vars(type(owner)).get("_pure", False)


def overrides(problem: Problem, name: str) -> bool:
    """Whether a class defines an optional method. It may have used the name for something else."""
    method = getattr(problem, name)
    if getattr(method, "__func__", None) is getattr(Problem, name):
        return False
    try:
        inspect.signature(method).bind("value", "robot")
    except (TypeError, ValueError):
        return False
    return True
