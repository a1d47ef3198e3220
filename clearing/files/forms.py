"""Tells a file's form from its content, since an extension is often wrong. A form's library is loaded only for it."""

import re
from collections.abc import Iterator
from pathlib import Path

from clearing.errors import ClearingError
from clearing.files import limits
from clearing.files.delimited import read_delimited
from clearing.files.json_lines import read_json_lines
from clearing.files.kinds import Kind
from clearing.files.source import beginning
from clearing.files.text import TextBatch

_REFUSED = (
    (rb"\s*\Z", "is empty. A file with no rows still has its header"),
    (rb"\xd0\xcf\x11\xe0", "is an old or password-protected Excel workbook. Save it as xlsx or CSV, with no password"),
    (rb"%PDF", "is a PDF. Export the data as CSV"),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|\x1f\x8b", "is packed in a way that is not read. Unpack it"),
    (rb"PK\x03\x04|PAR1[\0-\x1f]", "is a workbook, archive or Parquet file inside gzip. Send it without the gzip"),
    (rb"\s*\[\s*[{\]]", "is a JSON array. Write one object a line, with no brackets or commas between"),
    (rb"(?i)\s*<(!doctype html|html|table)", "is a web page. Export the data as CSV or xlsx"),
)


def read_texts(path: Path, name: str, kind: Kind) -> Iterator[TextBatch]:
    """At least one batch, and the first has the whole header."""
    if path.stat().st_size > limits.FILE_BYTES:
        raise ClearingError(f"{name} is larger than the limit of {limits.FILE_BYTES:,} bytes. Split it.")
    with path.open("rb") as stream:
        mark = stream.read(5)
    if mark.startswith(b"PK\x03\x04"):
        from clearing.files.workbook import read_workbook

        return read_workbook(path, name, kind)
    if re.match(rb"PAR1[\0-\x1f]", mark):
        from clearing.files.parquet import read_parquet

        return read_parquet(path, name, kind)
    start = beginning(path, name)
    for pattern, refusal in _REFUSED:
        if re.match(pattern, start):
            raise ClearingError(f"{name} {refusal}.")
    if re.match(rb"\s*<[?!A-Za-z]", start):
        from clearing.files.fixml import read_fixml

        return read_fixml(path, name, kind)
    if re.match(rb'\s*\{\s*"', start) or re.search(r"\.(jsonl|ndjson)(\.gz)?$", name.lower()):
        return read_json_lines(path, name, kind)
    return read_delimited(path, name, kind)
