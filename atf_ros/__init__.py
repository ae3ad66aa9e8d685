"""Aggregative Tracking Feedback for teams of robots."""

__version__ = "0.1.0"
