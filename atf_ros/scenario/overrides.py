"""Overrides: texts such as `law.alpha1=0.3` that replace keys of a scenario."""

from __future__ import annotations

import re

_PIECES = re.compile(
    r"""(?<![^\s=\[{,:])(?P<quoted>"[^"]*"|'[^']*')"""
    r"|(?P<opening>[\[{])|(?P<closing>[\]}])"
    r"|(?<=[\s,;])(?P<key>(?=[A-Za-z_][\w.\[\]-]*\s*=))"
)


def split_overrides(text: str) -> list[str]:
    """Split `law.alpha1=0.3 network={loss: 0.3, delay: 0.1}` into its overrides."""
    starts, depth = [0], 0
    for piece in _PIECES.finditer(text):
        depth += (piece.lastgroup == "opening") - (piece.lastgroup == "closing")
        if piece.lastgroup == "key" and depth <= 0:
            starts.append(piece.start())
    parts = (text[a:b] for a, b in zip(starts, [*starts[1:], len(text)], strict=True))
    return [override for part in parts if (override := part.strip().rstrip(",;").rstrip())]
