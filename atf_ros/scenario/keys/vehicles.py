"""Between a `plant`'s keys and a `Vehicle`: a lab's own base, or a known model with changes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from atf_ros.robots.braking import leash_for
from atf_ros.robots.models import DESCRIBED, IDEAL, MODELS, Vehicle
from atf_ros.scenario.draft import Document

#: The keys that say how a model is driven and simulated, and those that describe its base.
CONTROL_KEYS = ["gain", "leash", "hold", "lag", "noise", "safety"]
BASE_KEYS = [
    "radius",
    "top_speed",
    "acceleration",
    "turn_limit",
    "track",
    "least_speed",
    "timeout",
    "lidar_range",
    "lidar_height",
]
#: No guess at these would be safe.
_REQUIRED = {"radius": "m", "top_speed": "m/s", "acceleration": "m/s²"}
#: A vendor's model may be made larger or slower, but not the reverse.
_SAFER = {"radius": max, "top_speed": min, "acceleration": min, "turn_limit": min}


def base_keys_for(model: str, team_keys: Document) -> Document:
    """Return those of the team's base keys that a robot of another model takes."""
    if model in IDEAL:
        return {}
    passed_on = ["top_speed"] if "model" in team_keys else BASE_KEYS
    keys = {key: team_keys[key] for key in passed_on if key in team_keys}
    if model in DESCRIBED:
        return keys
    return {
        key: _SAFER[key](value, getattr(MODELS[model], key))
        for key, value in keys.items()
        if key in _SAFER
    }


def faults_of(keys: Document) -> dict[str, str]:
    """Return what is wrong with a robot model's keys, by the key to blame."""
    name = keys["model"]
    model, given = MODELS[name], [key for key in BASE_KEYS if key in keys]
    if name in IDEAL:
        real = DESCRIBED[IDEAL.index(name)]
        return dict.fromkeys(given, f"{name} is ideal and has no limits; write model: {real}")
    if name in DESCRIBED:
        if missing := [f"{key} (in {unit})" for key, unit in _REQUIRED.items() if key not in keys]:
            return {"model": f"a {name} robot needs its {', '.join(missing)} as well"}
    elif unsafe := {
        key: f"a {name}'s is {own:g}, and it can only be {'raised' if safer is max else 'lowered'}"
        for key, safer in _SAFER.items()
        if safer(value := keys.get(key, own := getattr(model, key)), own) != value
    }:
        return unsafe
    model = vehicle_of(keys)
    if 2.0 * model.least_speed > model.top_speed:
        blamed = "least_speed" if "least_speed" in keys else "top_speed"
        speeds = f"{model.top_speed:g} and {model.least_speed:g} m/s"
        return {blamed: f"top_speed must be at least twice least_speed, and they are {speeds}"}
    if not model.holonomic and model.least_speed > 0.5 * model.track * model.turn_limit:
        blamed = "turn_limit" if "turn_limit" in keys else "least_speed"
        needed = 2.0 * model.least_speed / model.track
        return {blamed: f"at least_speed its wheels turn it at {needed:.2g} rad/s, over turn_limit"}
    if model.lidar_range < model.radius + 0.5:
        return {"lidar_range": "must be at least 0.5 m more than radius"}
    return {}


def vehicle_of(keys: Document) -> Vehicle:
    """Return the model with these keys in place of its own."""
    changes: dict[str, Any] = {
        key: math.inf if keys[key] == "none" else keys[key]
        for key in (*CONTROL_KEYS, *BASE_KEYS)
        if key in keys
    }
    model = replace(MODELS[keys["model"]], **changes)
    if model.name in DESCRIBED:
        # No wheel is outside the footprint, and too wide a track only makes turns gentler.
        leash = changes.get("leash", leash_for(model))
        model = replace(model, track=model.track or 2.0 * model.radius, leash=leash)
    return model


def keys_of(model: Vehicle, given: Document) -> Document:
    """Return the keys to write out. What follows from a base's keys is left to follow from them."""
    follows = ["leash"] if model.name in DESCRIBED else []
    names = [key for key in CONTROL_KEYS if key not in follows]
    values = {key: getattr(model, key) for key in names}
    values = {key: "none" if value == math.inf else value for key, value in values.items()}
    rest = {key: given[key] for key in (*follows, *BASE_KEYS) if key in given}
    return {"model": model.name, **values, **rest}
