"""Reports as CSV and JSON. Money and prices are exact decimal text in both."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

from clearing.money import price_text
from clearing.reports.catalogue import ColumnType
from clearing.reports.selection import Selection


def plain(value: Any, column_type: ColumnType) -> str | int | None:
    if value is None:
        return None
    if column_type == "whole":
        return int(value)
    return price_text(value) if column_type == "price" else f"{value:.2f}" if column_type == "money" else str(value)


def _plain_rows(selection: Selection) -> Iterator[list[str | int | None]]:
    types = list(selection.report.columns.values())
    return (list(map(plain, row, types)) for row in selection.rows())


def write_csv(selection: Selection, stream: BinaryIO) -> None:
    text = io.TextIOWrapper(stream, "utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(selection.report.columns)
    writer.writerows(_plain_rows(selection))
    text.detach()


def write_json(selection: Selection, stream: BinaryIO) -> None:
    """A list with an object for each row."""
    stream.write(b"[")
    for number, row in enumerate(_plain_rows(selection)):
        stream.write(b",\n"[not number :] + json.dumps(dict(zip(selection.report.columns, row, strict=True))).encode())
    stream.write(b"\n]\n")
