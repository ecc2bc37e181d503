"""SCOOP altimetry products (product specification 1.5)."""

__all__: list[str] = []
