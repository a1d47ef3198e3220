"""The one reader: any input file, as batches of typed rows with their lines and faults."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from clearing.errors import ClearingError
from clearing.files import values as v
from clearing.files.columns import ARROW_TYPES, read_column
from clearing.files.delimited import read_delimited
from clearing.files.kinds import Kind
from clearing.files.text import TextBatch, text_batch


def schema_of(kind: Kind) -> pa.Schema:
    columns = [(column.name, ARROW_TYPES[column.type.stored_as]) for column in kind.columns]
    return pa.schema([*columns, ("line", pa.int64()), ("fault", pa.string())])


def read_file(path: Path, name: str, kind: Kind) -> Iterator[pa.RecordBatch]:
    """Every row of the file, once. A malformed row has a `fault`, and nulls for the values at fault.

    Raises ClearingError if the file as a whole cannot be read.
    """
    with path.open("rb") as stream:
        for batch in read_delimited(stream, name):
            if lacking := [column for column in kind.required if column not in batch.header]:
                raise ClearingError(f"{name} lacks the column {', '.join(lacking)}. Add it to the file.")
            if len(batch.lines):
                yield typed_rows(batch, kind)


def typed_rows(batch: TextBatch, kind: Kind) -> pa.RecordBatch:
    size = len(batch.lines)
    texts = dict(zip(batch.header, batch.columns, strict=True))
    values: dict[str, pa.Array] = {}
    faults = [] if batch.faults is None else [batch.faults]
    for column in kind.columns:
        if column.name in texts:
            value, fault = read_column(texts[column.name], column.name, column.type)
        else:
            value, fault = pa.nulls(size, ARROW_TYPES[column.type.stored_as]), pa.nulls(size, pa.string())
        if not column.optional and value.null_count:
            fault = pc.coalesce(fault, pc.if_else(value.is_null(), f"{column.name} is empty", None))
        if column.when:
            applies = pc.is_in(values[column.when[0]], pa.array(column.when[1:]))
            value, fault = pc.if_else(applies, value, None), pc.if_else(applies, fault, None)
        values[column.name] = value
        faults.append(fault)
    if kind.columns[0].type is v.ID and values[kind.key].null_count:  # A rejection shows the id as it was written.
        values[kind.key] = pc.coalesce(values[kind.key], texts[kind.key])
    if "series" in values and "price" in values:
        faults.append(_negative_option_prices(values["series"], values["price"]))
    return pa.record_batch([*values.values(), batch.lines, _joined(faults, size)], schema=schema_of(kind))


def _negative_option_prices(series: pa.Array, prices: pa.Array) -> pa.Array:
    negative = pc.starts_with(prices, "-") if prices.type == pa.string() else pc.less(pc.sign(prices), 0)
    if not negative.true_count:
        return pa.nulls(len(series), pa.string())
    wrong = pc.and_(negative, pc.invert(pc.ends_with(series, "F")))
    return pc.if_else(wrong, "price is negative, and only a future's can be", None)


def _joined(faults: list[pa.Array], size: int) -> pa.Array:
    joined = pa.nulls(size, pa.string())
    for fault in faults:
        if fault.null_count < size:
            joined = pc.coalesce(pc.binary_join_element_wise(joined, fault, "; "), joined, fault)
    return joined


def read_row(kind: Kind, mapping: Mapping[str, object]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """One instruction's values, and its faults as (column, message)."""
    header = [column.name for column in kind.columns]
    cells = ["" if mapping.get(name) is None else str(mapping[name]) for name in header]
    row = typed_rows(text_batch(header, [(1, cells)]), kind).to_pylist()[0]
    faults = row["fault"].split("; ") if row["fault"] else []
    return {name: row[name] for name in header}, [(fault.split()[0], fault) for fault in faults]
