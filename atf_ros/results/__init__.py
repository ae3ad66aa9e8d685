"""Verdicts, run folders, figures and the report."""
