"""Reads what people write: files, YAML, numbers, overrides and elevation grids."""
