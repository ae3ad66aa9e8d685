"""Whatever is done to a valid file, the result is a scenario that runs, or a clear refusal."""

import os
import random
import re

import numpy as np
import pytest

from atf_ros import InputError
from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine
from support.writing import CLEAN, save

EVERY_KEY = """\
seed: 3
law: {alpha1: auto, tracker: auto, lost_after: 2}
graph: {type: erdos_renyi, p: 0.9}
problem:
  terrain: {amplitude: 1, frequency: 0.2, crevasses: [{depth: 1, spread: 2, center: [1, 1]}]}
plant: &base {model: burger, gain: 2, leash: 0.3, hold: 0.02, lag: 0.1, noise: 0.001, safety: true}
arena: {x: [-5, 5], y: [-5, 5]}
obstacles: [{center: [3, 3], radius: 0.5}]
network: {loss: 0.1, burst: 0.2, delay: 0.1, jitter: 0.1}
disturbance: 0.01
robots:
  - name: a
    start: [0, 0]
    reference: [0, 1]
    waypoints: [[0, 1, 1], [2, 2, 1]]
    rate: 10
    cmd_vel: stamped
    pose: {source: mocap, topic: /mocap/a, up: y}
  - {name: b, start: [2, 0], data: {intruder: [1, 2]}, plant: {<<: *base, model: waffle}}
events: [{at: 0, stop: a}, {at: 0.1, start: a}, {at: 0.1, restore: [a, b], one_way: true}]
"""
DRAWN = """\
graph: {type: random_regular, degree: 2}
problem: {type: encirclement, target: [1, 2], radius: 2, harmonics: 2}
robots: {count: 4, area: 10}
"""
WORDS = (
    "0|-1|2|1e-300|1e7|1e400|.nan|-.inf|0x10|1,5|null|true|no|auto|a|é|x:y.py|''||[]|{}|[[]]|"
    "[1, 2]|{a: 1}|*base|&base|!!set|? |\t|\n|\0|integrator|quadratic|ring|count|type|model|"
    "edges|plant|robots|data|<<"
)


def damaged(text, chance):
    for _ in range(chance.randint(1, 3)):
        kind = chance.random()
        pattern = r"[\w./]+" if kind < 0.6 else r"(?s)." if kind < 0.7 else r"\[.*?\]|\{.*?\}|.+\n"
        if pieces := list(re.finditer(pattern, text)):
            piece = chance.choice(pieces)
            new = chance.choice(
                WORDS.split("|") if chance.random() < 0.7 else [p[0] for p in pieces]
            )
            text = text[: piece.start()] + new + text[piece.end() :]
    return text


@pytest.mark.parametrize("text", [CLEAN, EVERY_KEY, DRAWN], ids=["clean", "every key", "drawn"])
@pytest.mark.slow
def test_damage_never_causes_a_crash(text):
    load_scenario(save(text))
    count, refusals = int(os.environ.get("ATF_DAMAGED_FILES", 200)), []
    for seed in range(count):
        path = save(damaged(text, random.Random(seed)))
        try:
            with np.errstate(all="ignore"):
                make_engine(load_scenario(path)).advance_to(0.0)
        except InputError as error:
            refusals.append(str(error))
        except Exception as error:
            raise AssertionError(f"seed {seed}:\n{path.read_text()}") from error
    assert 0.3 * count < len(refusals) < count
    assert [message for message in refusals if "team.yaml" not in message] == []
