"""Rows of a file as text, before any value is read. Every form of file is brought to this shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa


@dataclass(frozen=True)
class TextBatch:
    header: list[str]
    columns: list[pa.Array]
    """Strings, in the header's order; an empty cell is the empty string."""
    lines: pa.Array
    faults: pa.Array | None = None
    """What is wrong with a row's shape, or null."""


def text_batch(header: list[str], rows: Sequence[tuple[int, Sequence[str]]]) -> TextBatch:
    """From rows with their line numbers. A row of the wrong width is kept, with a fault."""
    width = len(header)
    return TextBatch(
        header,
        [pa.array([row[at] if at < len(row) else "" for _, row in rows], pa.string()) for at in range(width)],
        pa.array([line for line, _ in rows], pa.int64()),
        pa.array(
            [None if len(row) == width else f"the row has {len(row)} fields, not {width}" for _, row in rows],
            pa.string(),
        ),
    )
