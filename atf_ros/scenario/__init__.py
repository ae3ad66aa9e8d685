"""The scenario file format: schema, loading and seeded generation."""
