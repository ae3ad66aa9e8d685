"""Finds the law that `law.type` names, and refuses the options that do not apply to it."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from atf_ros.core.laws.interface import BUILT_IN, CENTRALISED, Law, LawChoice
from atf_ros.core.laws.shipped import LAWS
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.keys.user_classes import class_files, construct, find_class, running_user_code
from atf_ros.scenario.notices import warn
from atf_ros.scenario.schema import names_a_class
from atf_ros.scenario.text.mistakes import shown, suggestion

#: A run folder keeps a copy of the law's files in this folder.
LAW_FOLDER = "law"
_TYPE, _PARAMETERS = ("law", "type"), ("law", "parameters")
#: Keys that tune a law. Those of the file are left behind when an override names another law.
_TUNING = ("alpha1", "alpha2", "tracker", "momentum")


def read_law(draft: Draft, given: Law | None) -> LawChoice:
    """Return the law. After a mistake it is the built-in one, so that checking can go on."""
    if not isinstance(draft.peek("law"), dict):
        return LawChoice()
    name = draft.get(*_TYPE) or BUILT_IN
    kind = type(given) if given is not None else _law_class(draft, name)
    if not draft.mistakes.sound(*_TYPE):
        return LawChoice()
    accepted = {} if kind is None or given is not None else inspect.signature(kind).parameters
    takes_alpha1 = kind is None or "alpha1" in accepted
    unused = ["integral", "trigger"] * (kind is not None) + ["alpha1"] * (not takes_alpha1)
    if name == CENTRALISED:
        unused = ["alpha2", "tracker", "momentum", "trigger"]
    _refuse_unused(draft, Path(name).name, unused)
    parameters = _parameters(draft, Path(name).name, accepted)
    if kind is None:
        return LawChoice(name)
    if kind.step is Law.step:
        draft.mistakes.add(_TYPE, f"{kind.__name__} has no step; define step(self, agent, dt)")
    if given is not None:
        with draft.mistakes.at(*_TYPE), running_user_code(f"a copy of {kind.__name__}"):
            given = copy.deepcopy(given)
        return LawChoice(name, {}, kind, partial(_copied, given), False)
    arguments = {**parameters, **({"alpha1": 1.0} if takes_alpha1 else {})}
    construct(kind, arguments, _PARAMETERS, draft.mistakes)
    if name in LAWS:
        arguments = {key: arguments.get(key, each.default) for key, each in accepted.items()}
    if parameters := {key: value for key, value in arguments.items() if key != "alpha1"}:
        draft.document["law"]["parameters"] = parameters
    make = partial(_constructed, kind, parameters, takes_alpha1)
    return LawChoice(draft.document["law"]["type"], parameters, kind, make, takes_alpha1)


def _law_class(draft: Draft, name: str) -> type[Law] | None:
    if name in draft.classes:
        return draft.classes[name]
    if names_a_class(name):
        with draft.mistakes.at(*_TYPE):
            name = _kept_copy(draft, name) or name
            draft.document["law"]["type"], found = find_class(name, Law, draft.folders(*_TYPE))
            return found
    elif name not in (known := [BUILT_IN, CENTRALISED, *LAWS]):
        advice = f"{suggestion(name, known)} (your own law is written file.py:Class)"
        draft.mistakes.add(_TYPE, f"unknown law {shown(name)}; {advice}")
    return LAWS.get(name)


def _kept_copy(draft: Draft, name: str) -> str | None:
    """A run folder repeats its run with its own copy, once the original has changed or gone."""
    where, _, class_name = name.rpartition(":")
    original, kept = Path(where), draft.folder / LAW_FOLDER
    if draft.overridden(*_TYPE) or not (draft.folder / "run.json").exists():
        return None
    if not (original.suffix == ".py" and (kept / original.name).is_file()):
        return None
    for copied in kept.glob("*.py"):
        source = original.with_name(copied.name)
        if not source.is_file() or source.read_bytes() != copied.read_bytes():
            return f"{kept / original.name}:{class_name}"
    return None


def _is_left_behind(draft: Draft, *path: str) -> bool:
    return draft.overridden(*_TYPE) and not draft.overridden(*path)


def _leave_behind(key: str, name: str) -> None:
    warn(f"the scenario's law.{key} does not apply to {name}, and is left out for it")


def _refuse_unused(draft: Draft, name: str, unused: list[str]) -> None:
    keys = draft.document["law"]
    for key in unused:
        if (value := draft.get("law", key)) in (None, 0) or (value == "auto" and key in _TUNING):
            continue
        if key in _TUNING and _is_left_behind(draft, "law", key):
            _leave_behind(key, name)
            keys[key] = "auto"
            continue
        advice = "; remove it"
        if key == "alpha1":
            advice += ", or give the constructor an argument alpha1"
        draft.mistakes.add(("law", key), f"does not apply to the law {name}{advice}")


def _parameters(draft: Draft, name: str, accepted: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(draft.get(*_PARAMETERS) or {})
    draft.document["law"].pop("parameters", None)
    takes_any = any(each.kind is each.VAR_KEYWORD for each in accepted.values())
    for key in list(given):
        if key == "alpha1" and key in accepted:
            draft.mistakes.add((*_PARAMETERS, key), "is given as law.alpha1; move it there")
        elif key not in accepted and not takes_any and _is_left_behind(draft, *_PARAMETERS, key):
            _leave_behind(f"parameters.{key}", name)
            del given[key]
        elif not accepted:
            draft.mistakes.add((*_PARAMETERS, key), f"does not apply to the law {name}; remove it")
    return given


def _copied(law: Law, alpha1: float) -> Law:
    return copy.deepcopy(law)


def _constructed(
    kind: type[Law], parameters: Mapping[str, Any], takes_alpha1: bool, alpha1: float
) -> Law:
    return kind(**copy.deepcopy(parameters), **({"alpha1": alpha1} if takes_alpha1 else {}))


def law_files(law: LawChoice) -> list[Path]:
    """Return the files of the user's law and its parents, and the modules beside them they use."""
    files = [] if law.kind is None else class_files(law.kind, Law)
    modules = [inspect.getmodule(each) for each in getattr(law.kind, "__mro__", ())]
    modules = [each for each in modules if Path(getattr(each, "__file__", None) or "") in files]
    for module in modules:
        for used in map(inspect.getmodule, list(vars(module).values())):
            name = getattr(used, "__name__", "")
            if (file := files[0].with_name(f"{name}.py")) not in files and file.is_file():
                files.append(file)
                modules.append(used)
    return files
