"""The one reader: any input file, as batches of typed rows with their lines and faults."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from clearing.errors import ClearingError
from clearing.files.forms import read_texts
from clearing.files.furniture import Furniture
from clearing.files.header import header_faults
from clearing.files.json_lines import Fault, cells_of
from clearing.files.kinds import Kind
from clearing.files.notation import Notation
from clearing.files.rows import Judged, judge, schema_of
from clearing.files.text import Row, text_batch

__all__ = ["judge_file", "read_file", "read_row", "schema_of"]


def read_file(path: Path, name: str, kind: Kind) -> Iterator[pa.RecordBatch]:
    """Every row of the file, once. A malformed row has a `fault`, and nulls for the values at fault.

    Raises ClearingError if the file as a whole cannot be read, which may be known only at its end.
    """
    for at, judged in enumerate(judge_file(path, name, kind)):
        if at == 0 and (faults := header_faults(judged.header, kind)):
            raise ClearingError(" ".join(f"{name} {fault}." for fault in faults))
        if len(judged.rows):
            yield judged.rows


def judge_file(path: Path, name: str, kind: Kind) -> Iterator[Judged]:
    """As `read_file`, with each fault apart, and going on past a bad header. The first batch has the header."""
    furniture, notation = Furniture(name, kind), None
    texts = partial(read_texts, path, name, kind)
    for batch in texts():
        notation = notation or Notation(name, kind, batch.delimiter, texts)
        if len(batch.lines):
            yield furniture.removed(batch, judge(batch, kind, notation))
            furniture.require_right_count()
        else:
            yield Judged(batch.header, pa.record_batch({}), [])


def read_row(kind: Kind, mapping: Mapping[str, object]) -> tuple[dict[str, Any], list[Fault]]:
    """One JSON object's values, and its faults as (column, message), as a file of it alone would give them."""
    cells, faults = cells_of(list(mapping.items()), kind)
    header = [column.name for column in kind.columns]
    batch = text_batch(header, [Row(1, [cells.get(name, "") for name in header])])
    judged = judge(batch, kind, Notation("The instruction", kind, "", lambda: iter([batch])))
    misshapen = {column for column, _ in faults}
    faults += [(name, fault[0].as_py()) for name, fault in judged.faults if fault[0].is_valid and name not in misshapen]
    return judged.rows.select(header).to_pylist()[0], faults
