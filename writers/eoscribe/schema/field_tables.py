"""A product's fields with their dimensions, units and meanings, for `help()` and for notebooks."""

from collections.abc import Iterator, Sequence

from eoscribe.common.messages import printable
from eoscribe.schema.variables import Variable


def as_text(fields: Sequence[Variable]) -> str:
    lines = (
        f"    {field} ({axes}){f' [{units}]' if units else ''}: {meaning}"
        for field, axes, units, meaning in _rows(fields)
    )
    return "\n".join(
        ["Fields, with their (dimensions) and [units]:", *(printable(line.rstrip(": ")) for line in lines)]
    )


def as_html(fields: Sequence[Variable], caption: str) -> str:
    import html  # only a notebook needs it, and it is slow to load

    def row(cells: tuple[str, ...], tag: str) -> str:
        return "".join(["<tr>", *(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in cells), "</tr>"])

    rows = [row(("Field", "Dimensions", "Units", "Meaning"), "th"), *(row(cells, "td") for cells in _rows(fields))]
    return f"<table><caption>{html.escape(caption)}</caption>{''.join(rows)}</table>"


def _rows(fields: Sequence[Variable]) -> Iterator[tuple[str, str, str, str]]:
    for variable in fields:
        units = "UTC" if variable.codec.is_time else variable.codec.units or ""
        yield variable.field, ", ".join(dimension.name for dimension in variable.dimensions), units, variable.long_name
