"""Works out each robot's model or plant from the team's `plant` and its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from atf_ros.robots.models import IDEAL, MODELS, Fleet
from atf_ros.robots.plant import Plant
from atf_ros.scenario.draft import Document, Draft
from atf_ros.scenario.keys.team import Team
from atf_ros.scenario.keys.user_classes import construct, find_class, name_of_instance
from atf_ros.scenario.keys.vehicles import (
    BASE_KEYS,
    CONTROL_KEYS,
    base_keys_for,
    faults_of,
    keys_of,
    vehicle_of,
)
from atf_ros.scenario.schema import names_a_class
from atf_ros.scenario.text.mistakes import shown, suggestion
from atf_ros.scenario.text.tree import KeyPath

_TEAM: KeyPath = ("plant",)


def read_plants(
    draft: Draft, team: Team, given: Sequence[Plant] | None
) -> Fleet | list[Plant] | None:
    """Return the robots' models or the user's plants, and write out the keys in effect."""
    if given is not None:
        return _adopt(draft, team, given)
    common = draft.document.setdefault("plant", {})
    own: dict[int, KeyPath] = {
        robot: ("robots", robot, "plant")
        for robot, keys in draft.records("robots")
        if "plant" in keys
    }
    paths = [_TEAM, *own.values()]
    classes = {path: _check_model(draft, path) for path in paths}
    if not (team.names and all(draft.mistakes.sound(*path, "model") for path in paths)):
        return None
    is_incomplete = any(
        draft.mistakes.covers(*path, key)
        for path in paths
        for key in BASE_KEYS
        if key in draft.peek(*path)
    )
    for path in paths:
        # The model alone is enough to go on and check where the robots start.
        for key in [key for key in draft.peek(*path) if draft.mistakes.covers(*path, key)]:
            del draft.peek(*path)[key]
    in_effect = {path: _inherit(common, draft.peek(*path)) for path in paths}
    in_use = [*own.values(), *[_TEAM] * (len(own) < len(team))]
    if not _is_one_kind(draft, in_effect, in_use):
        return None
    _check_keys_suit(draft, in_effect, in_effect[in_use[-1]]["model"])
    path_of = [own.get(robot, _TEAM) for robot in range(len(team))]
    built: Fleet | list[Plant] | None
    if names_a_class(in_effect[in_use[0]]["model"]):
        built = _user_plants(draft, in_effect, classes, path_of)
        if "model" not in common:
            in_effect[_TEAM] = {}
    elif is_incomplete or not _are_sound(draft, in_effect, in_use):
        return None
    else:
        models = {path: vehicle_of(in_effect[path]) for path in in_use}
        numbers = {model: number for number, model in enumerate(dict.fromkeys(models.values()))}
        number_of = {path: numbers[model] for path, model in models.items()}
        built = Fleet(list(numbers), np.array([number_of[path] for path in path_of]))
        in_effect.update({path: keys_of(model, in_effect[path]) for path, model in models.items()})
    for path, keys in in_effect.items():
        draft.peek(*path[:-1])["plant"] = keys
    return built


def _adopt(draft: Draft, team: Team, given: Sequence[Plant]) -> list[Plant] | None:
    plants = list(given) if isinstance(given, Sequence) else []
    if not team.names:
        return None
    if len(plants) != len(team) or not all(isinstance(plant, Plant) for plant in plants):
        draft.mistakes.note(
            (), f"plants= must list {len(team)} Plant instances, one for each robot"
        )
        return None
    draft.document["plant"] = {"model": name_of_instance(plants[0])}
    for _, keys in draft.records("robots"):
        keys.pop("plant", None)
    return plants


def _check_model(draft: Draft, path: KeyPath) -> type[Plant] | None:
    """Check a `model`, and return its class if it is the user's."""
    name, where = draft.get(*path, "model"), (*path, "model")
    if names_a_class(name):
        with draft.mistakes.at(*where):
            draft.peek(*path)["model"], found = find_class(name, Plant, draft.folders(*where))
            return found
    elif name is not None and name not in MODELS:
        advice = f"{suggestion(name, MODELS)} (your own plant is written file.py:Class)"
        draft.mistakes.add(where, f"unknown model {shown(name)}; {advice}")
    elif name is not None and (old := MODELS.get(str(draft.replaced.get(where)))):
        # A run folder's scenario spells out the old model's defaults, such as no safety filter.
        for key, default in keys_of(old, {}).items():
            if (
                key != "gain"
                and not draft.overridden(*path, key)
                and draft.get(*path, key) == default
            ):
                del draft.peek(*path)[key]
    return None


def _inherit(common: Document, own: Document) -> Document:
    """A robot takes those of the team's keys that make sense for its own model."""
    theirs = common.get("model", "")
    mine = str(own.get("model", theirs or "unicycle"))
    if theirs == mine:
        passed_on = list(common)
    elif names_a_class(mine):
        passed_on = ["parameters"] if not theirs else []
    else:
        is_alike = not theirs or (theirs in MODELS and (theirs in IDEAL) == (mine in IDEAL))
        passed_on = CONTROL_KEYS if is_alike else ["gain"]
        # With no model at all, a base's keys stay, to be refused.
        is_named = "model" in own
        own = {**(base_keys_for(mine, common) if is_named else common), **own}
    return {"model": mine, **{key: common[key] for key in passed_on if key in common}, **own}


def _is_one_kind(
    draft: Draft, in_effect: Mapping[KeyPath, Document], in_use: list[KeyPath]
) -> bool:
    usual = in_effect[in_use[-1]]["model"]
    for path in in_use:
        if names_a_class(model := in_effect[path]["model"]) != names_a_class(usual):
            message = f"a team cannot mix robot models and your own plants: {model} and {usual}"
            draft.mistakes.add(path, f"{message}; give every robot the same kind")
            return False
    return True


def _check_keys_suit(draft: Draft, in_effect: Mapping[KeyPath, Document], usual: str) -> None:
    for path in in_effect:
        model = in_effect[path]["model"] if "model" in draft.peek(*path) else usual
        for key in draft.peek(*path):
            if key == "parameters" and not names_a_class(model):
                message = f"is for your own plant, and {model} is a robot model; remove it"
                draft.mistakes.add((*path, key), message)
            elif key in (*CONTROL_KEYS, *BASE_KEYS) and names_a_class(model):
                message = "is for robot models; remove it, or move it under parameters"
                draft.mistakes.add((*path, key), message)


def _are_sound(draft: Draft, in_effect: Mapping[KeyPath, Document], in_use: list[KeyPath]) -> bool:
    faults = {
        (*(_TEAM if key in draft.peek(*_TEAM) and key not in draft.peek(*path) else path), key): why
        for path in in_use
        for key, why in faults_of(in_effect[path]).items()
    }
    for where, why in faults.items():
        draft.mistakes.add(where, why)
    return not faults


def _user_plants(
    draft: Draft,
    in_effect: Mapping[KeyPath, Document],
    classes: Mapping[KeyPath, type[Plant] | None],
    path_of: list[KeyPath],
) -> list[Plant] | None:
    plants = []
    for path in path_of:
        keys, found = in_effect[path], classes[path] or classes[_TEAM]
        assert found is not None
        written_at = (
            path if "parameters" in draft.peek(*path) or "parameters" not in keys else _TEAM
        )
        parameters = keys.get("parameters", {})
        plants.append(construct(found, parameters, (*written_at, "parameters"), draft.mistakes))
    built = [plant for plant in plants if plant is not None]
    return built if len(built) == len(plants) else None
