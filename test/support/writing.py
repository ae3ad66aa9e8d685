"""A clean scenario file, to be written in other ways and spoilt."""

from pathlib import Path

CLEAN = """\
format: 1
name: café
rate: 20
duration: 1
tolerance: 0.001
law: {alpha1: 0.25, alpha2: 0.5}
graph:
  edges:
    - [a, b]
    - [b, c, 0.5]
problem:
  type: surveillance
  gamma1: 1.0
  gamma2: 0.3
plant: {model: burger}
robots:
  - {name: a, start: [0.0, 0.0, 0.0], intruder: [1.0, 3.0], beta: 0.5}
  - {name: b, start: [4.0, 0.0, 1.5], intruder: [5.0, 2.0], beta: 0.5}
  - {name: c, start: [2.0, 4.0, -1.0], intruder: [3.0, 6.0]}
events:
  - {at: 0.5, cut: [a, b]}
"""


def changed(*swaps, text=CLEAN):
    """The clean file, with each (old, new) pair of texts swapped."""
    for old, new in zip(swaps[::2], swaps[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def save(content, name="team.yaml"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
