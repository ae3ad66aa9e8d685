"""Chooses the figures that apply to some runs."""

from __future__ import annotations

from typing import NamedTuple

from matplotlib.figure import Figure

from atf_ros.views.figures import agents, curves, maps
from atf_ros.views.figures.curves import Runs


class CaptionedFigure(NamedTuple):
    """A figure, with the stem of its file and what a reader needs to know."""

    name: str
    figure: Figure
    caption: str


_CAPTIONS = {
    "errors": "How far the team is from resting at a stationary point of its cost, and under the "
    "paper's law how far its trackers are from their exact values. Both come from true states.",
    "configuration": "Where the team stood, and its paths. A one-way link has an arrow.",
    "states": "Each component of each agent's state and input.",
    "components": "Where the run ended, component by component.",
    "estimates": "Each agent's estimate of the aggregate σ, and its true value. At most "
    f"{agents.MOST_PANELS} components are drawn.",
    "signals": "What the sensors read, and what the law recorded. "
    f"At most {agents.MOST_PANELS} numbers are drawn.",
    "lag": "How far the team's worst member is from where the optimum is at that instant.",
    "cost": "The cost of the active team, at its true states.",
    "separation": "The least distance between two robots' centres.",
    "network": "The network's health, with delivery averaged over a second. A team in more than "
    "one part cannot agree on its aggregate. Messages are the estimates published so far.",
}


def plates(runs: Runs) -> list[CaptionedFigure]:
    """Draw every figure that has something to show. Call it inside `house_style`."""
    traced = {label: run for label, run in runs.items() if len(run.time)}
    if not traced:
        return []
    # A run without rows stays among the curves, so that each run keeps its colour.
    figures: dict[str, Figure | None] = {"errors": curves.errors_figure(runs)}
    captions = dict(_CAPTIONS)
    mapped = [(label, run) for label, run in traced.items() if run.has_map]
    if len(runs) == 1 and mapped:
        figures["configuration"] = maps.configuration_figure(mapped[0][1])
    elif mapped:
        figures["configuration"] = maps.endings_figure(dict(mapped[: maps.MOST_MAPS]))
        which = f"the first {maps.MOST_MAPS} runs" if len(mapped) > maps.MOST_MAPS else "each run"
        captions["configuration"] = f"The final configuration of {which}, with the paths taken."
    if len(runs) == 1:
        (run,) = runs.values()
        figures["states"] = agents.states_figure(run) if run.radii is None else None
        figures["components"] = agents.components_figure(run)
        figures["estimates"] = agents.estimates_figure(run)
        figures["signals"] = agents.signals_figure(run)
    figures["lag"] = curves.lag_figure(runs)
    figures["cost"] = curves.cost_figure(runs)
    figures["separation"] = curves.separation_figure(runs)
    figures["network"] = curves.network_figure(runs)
    return [
        CaptionedFigure(name, figure, captions[name])
        for name, figure in figures.items()
        if figure is not None
    ]
