"""Says in words how a recorded run ended."""

from __future__ import annotations

import math
from pathlib import PurePath

from atf_ros.results.recorded_events import faults_at
from atf_ros.results.recording import UNFINISHED, Recording
from atf_ros.results.states import listed

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

_HEADLINES = {
    "converged": "The team had converged after {}.",
    "unsettled": "The team had not settled after {}.",
    "blocked": "The team was at rest against a safety limit after {}.",
    "faulted": "The run ended after {}, with a fault.",
    "interrupted": "The run was interrupted after {}.",
    "diverged": "The team diverged after {}.",
    UNFINISHED: "The trace ends after {}, with no verdict.",
}
_POINTS = {
    "minimum": ", at a minimum of the cost",
    "saddle": ", at a saddle point and not a minimum",
    "maximum": ", at a maximum and not a minimum",
}


def power_of_ten(exponent: int) -> str:
    """Write 10⁻⁶ and the like."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def number(value: float, digits: int = 3) -> str:
    """Write a measure as print would, or a dash where it is not finite."""
    if not math.isfinite(value):
        return "–"
    mantissa, _, exponent = f"{abs(value):.{digits - 1}e}".partition("e")
    sign = "−" if value < 0 else ""
    if -3 <= int(exponent) < 6:
        return f"{sign}{float(f'{mantissa}e{exponent}'):.15g}"
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):.15g} × "
    return sign + factor + power_of_ten(int(exponent))


def duration(seconds: float) -> str:
    """Write a length of time in the unit that suits it."""
    if not math.isfinite(seconds):
        return "–"
    return f"{seconds:.1f} s" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def headline(run: Recording) -> str:
    """Return the verdict in a sentence, after any contact or fault."""
    if run.summary is None and not len(run.time):
        return "The run has recorded nothing."
    sentence = _HEADLINES.get(run.status, "The run ended after {}.")
    sentences = [sentence.format(duration(run.final("time")) + _POINTS.get(run.point or "", ""))]
    if len(run.time) and (faults := faults_at(run, math.inf)):
        first, others = faults[0], listed([each.robot for each in faults[1:]])
        fault = f"{first.robot} was stopped by a fault at {duration(first.time)}"
        sentences.insert(0, fault + (f", and later {others}." if others else "."))
    return " ".join(run.notes[:1] * (run.contact is not None) + sentences)


def law(run: Recording) -> str:
    """Name the law, and the gains and the tracker that it used."""
    keys = run.scenario["law"]
    parts = [] if run.has_trackers else [f"law {PurePath(keys['type']).name}"]
    words = {"alpha1": "α₁ =", "alpha2": "α₂ =", "integral": "integral", "momentum": "momentum"}
    parts += [
        f"{word} {number(keys[key])}"
        for key, word in words.items()
        if keys.get(key) not in (None, 0, "auto")
    ]
    if keys["tracker"] != "auto":
        parts.append(f"{'triggered ' if keys.get('trigger') else ''}{keys['tracker']} tracker")
    return ", ".join(parts)


def remarks(run: Recording) -> list[str]:
    """Return the sentences that support the verdict, and those that qualify it."""
    sentences = (
        [] if run.summary else ["There is no summary: the run was killed, or is still going."]
    )
    if len(run.time):
        sentences += _on_errors(run) + _on_team(run)
    return sentences + run.notes[run.contact is not None :]


def _on_errors(run: Recording) -> list[str]:
    measured = run.columns["e_opt"][run.columns["active"] > 0]
    if not len(measured):
        return [f"No {run.noun} was ever active."]
    if run.summary and run.summary.get("e_opt", 0) is None and math.isfinite(measured[-1]):
        return []  # The notes say why the errors mean nothing.
    first, last = float(measured[0]), float(measured[-1])
    if not math.isfinite(last):
        return ["The optimality error grew until it overflowed."]
    verb = "fell" if last < first else "grew" if last > first else "went"
    course = f"The optimality error {verb} from {number(first)} to {number(last)}"
    if run.status != "converged":
        return [f"{course}."]
    if run.summary and run.summary.get("distance", 0) is None:
        return [f"{course}."]
    distance, tolerance = run.final("distance"), run.scenario["tolerance"]
    if math.isnan(distance):  # An older folder, whose verdict went by the error alone.
        if last < tolerance:
            return [f"{course}, below the tolerance of {number(tolerance)}."]
        return [f"{course}, and the robots came to rest inside their hold bands."]
    near = f"{number(distance)}{'' if run.radii is None else ' m'} from a stationary point"
    if distance < tolerance:
        return [
            f"{course}. The worst {run.noun} is {near}, below the tolerance of {number(tolerance)}."
        ]
    return [f"{course}, and the robots came to rest inside their hold bands, at most {near}."]


def _on_team(run: Recording) -> list[str]:
    sentences = []
    if (active := int(run.columns["active"][-1])) < run.team_size:
        sentences.append(
            f"At the end {active:,} of {run.team_size:,} {run.noun}s "
            f"{'was' if active == 1 else 'were'} active, and the measures cover only those."
        )
    if len(run.names) < run.team_size:
        sentences.append(
            f"The trace follows {len(run.names)} of the {run.team_size:,} {run.noun}s; "
            "its errors, cost and separation are the whole team's."
        )
    return sentences
