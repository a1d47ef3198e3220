"""Reports as CSV and JSON. Money and prices are exact decimal text in both."""

import csv
import io
import json
from collections.abc import Sequence
from itertools import islice
from typing import Any, BinaryIO

from clearing.money import price_text
from clearing.reports.catalogue import ColumnType
from clearing.reports.selection import Selection

_FORMULA_MARKS = frozenset("=+-@")


def plain(value: Any, column_type: ColumnType) -> str | int | None:
    if value is None:
        return None
    if column_type == "whole":
        return int(value)
    return price_text(value) if column_type == "price" else f"{value:.2f}" if column_type == "money" else str(value)


def inert(text: str) -> str:
    """A spreadsheet shows text that starts with an apostrophe, and does not run it.

    A bare return would start a row there, and the csv module puts no quotes round one.
    """
    return ("'" + text if text.lstrip()[:1] in _FORMULA_MARKS else text).replace("\r", "\n")


def _csv_column(values: Sequence[Any], column_type: ColumnType) -> Sequence[Any]:
    if column_type == "text":
        return [inert(value) if value else value for value in values]
    return values if column_type == "whole" else [plain(value, column_type) for value in values]


def write_csv(selection: Selection, stream: BinaryIO) -> None:
    text = io.TextIOWrapper(stream, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(selection.report.columns)
    rows = selection.rows()
    while some := list(islice(rows, 10_000)):
        columns = map(_csv_column, zip(*some, strict=True), selection.report.columns.values())
        writer.writerows(zip(*columns, strict=True))
    text.detach()


def write_json(selection: Selection, stream: BinaryIO) -> None:
    """A list with an object for each row."""
    stream.write(b"[")
    columns = selection.report.columns
    for number, row in enumerate(selection.rows()):
        values = dict(zip(columns, map(plain, row, columns.values()), strict=True))
        stream.write(b",\n"[not number :] + json.dumps(values).encode())
    stream.write(b"\n]\n")
