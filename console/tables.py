"""Tables for a terminal. Cells are text and stay text: nothing in them is taken for markup or a control code."""

import re
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def shown(value: object) -> str:
    if isinstance(value, int | Decimal):
        return f"{value:,}"
    return "" if value is None else _CONTROL.sub("?", str(value))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()) -> str:
    """Columns of figures, and those named in `right`, are aligned right. No cell is ever cut short."""
    values = list(rows)
    figures = [
        name in right or any(isinstance(row[at], int | Decimal) for row in values) for at, name in enumerate(headings)
    ]
    cells = [list(headings), *([shown(value) for value in row] for row in values)]
    widths = [max(len(row[at]) for row in cells) for at in range(len(headings))]
    cells.insert(1, ["-" * width for width in widths])
    pad = [str.rjust if is_figure else str.ljust for is_figure in figures]
    return "\n".join("  ".join(pad[at](cell, widths[at]) for at, cell in enumerate(row)).rstrip() for row in cells)
