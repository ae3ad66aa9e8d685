"""Checks each section of a scenario, and builds what it describes."""
