"""ERS scatterometer products of the Advanced Scatterometer Processing System (ASPS product format 2.5)."""

__all__: list[str] = []
