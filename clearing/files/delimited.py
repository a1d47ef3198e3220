"""CSV as batches of text. Arrow parses the blocks that hold one row a line; the csv module takes the others."""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv

from clearing.errors import ClearingError
from clearing.files.text import TextBatch, text_batch

BLOCK_BYTES = 8 << 20


def read_delimited(stream: BinaryIO, name: str) -> Iterator[TextBatch]:
    """At least one batch, so that a file of headers alone still shows its columns."""
    line = 1
    try:
        header = next(csv.reader([stream.readline().decode("utf-8-sig")]))
        yield text_batch(header, [])
        line = 2
        while block := stream.read(BLOCK_BYTES) + stream.readline():
            batch, lines = _one_row_a_line(block, header, line) or _row_by_row(block, stream, header, line)
            yield batch
            line += lines
    except (UnicodeDecodeError, csv.Error) as fault:
        raise ClearingError(f"{name} cannot be read as UTF-8 CSV at or after line {line}: {fault}.") from None


def _one_row_a_line(block: bytes, header: list[str], line: int) -> tuple[TextBatch, int] | None:
    if b'"' in block:
        return None
    places = [str(place) for place in range(len(header))]
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(block),
            pa.csv.ReadOptions(column_names=places, use_threads=False, block_size=len(block) + 1),
            pa.csv.ParseOptions(quote_char=False),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(places, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = block.count(b"\n") + (not block.endswith(b"\n"))
    if table.num_rows != lines:
        return None
    return TextBatch(header, [column.combine_chunks() for column in table.columns], pa.arange(line, line + lines)), lines


def _row_by_row(block: bytes, stream: BinaryIO, header: list[str], line: int) -> tuple[TextBatch, int]:
    """A quoted field may run past the block's end, so the stream follows it."""
    lines = list(io.StringIO(block.decode(), newline=""))
    reader = csv.reader(chain(lines, (more.decode() for more in stream)), strict=True)
    rows = []
    while reader.line_num < len(lines):
        first_line = line + reader.line_num
        if cells := next(reader):
            rows.append((first_line, cells))
    return text_batch(header, rows), reader.line_num
