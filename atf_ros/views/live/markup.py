"""Pieces of HTML for the page. Whatever text they are given stays text."""

from __future__ import annotations

from html import escape

from atf_ros.results.states import Condition, Severity


def block(content: str, scrolls: bool = False) -> str:
    """Set HTML like the panel's own rows."""
    style = "padding:0 .75rem .5rem;font-size:.82rem;line-height:1.45;overflow-wrap:anywhere"
    return f'<div class="{"scrolling" * scrolls}" style="{style}">{content}</div>'


def coloured(text: str, severity: Severity) -> str:
    """Return plain text in the colour of a severity."""
    return f'<b style="color:{severity.colour}">{escape(text)}</b>'


def condition_html(condition: Condition) -> str:
    """Return a state in its colour, and its reason."""
    reason = f": {condition.reason}" if condition.reason else ""
    return coloured(condition.state, condition.severity) + escape(reason)


def unbroken(content: str) -> str:
    """Keep HTML on one line."""
    return f'<span style="white-space:nowrap">{content}</span>'
