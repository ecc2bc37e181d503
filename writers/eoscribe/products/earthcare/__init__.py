"""EarthCARE cloud profiling radar products (Level 1b product definition, issue B)."""

__all__: list[str] = []
