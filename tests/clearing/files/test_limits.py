import gzip
import io
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from clearing.errors import ClearingError
from clearing.files import limits
from clearing.files.kinds import PRICES
from clearing.files.reader import read_file

HEADER = b"symbol,price\n"


def zipped(part, content):
    with zipfile.ZipFile(written := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr(part, content)
    return written.getvalue()


def parquet(symbol, rows):
    pq.write_table(pa.table({"symbol": [symbol] * rows, "price": [1] * rows}), written := io.BytesIO())
    return written.getvalue()


def test_a_file_past_the_size_limit_is_not_opened(tmp_path):
    with (path := tmp_path / "sparse").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(ClearingError, match="larger than the limit"):
        next(read_file(path, "prices.csv", PRICES))


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped("xl/worksheets/sheet1.xml", content)])
def test_a_file_that_unpacks_too_far_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREELY_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(ClearingError, match="unpacks to over 1,048,576 bytes"):
        read("prices.csv", pack(HEADER + b"A,1\n" * 300_000))


def test_a_line_may_reach_the_limit_and_not_pass_it(read):
    longest = b"A" * (limits.LINE_BYTES - 2) + b",1\n"
    assert [row["fault"] for row in read("prices.csv", HEADER + longest)] == [None]
    with pytest.raises(ClearingError, match="line 3: longer than the limit"):
        read("prices.csv", HEADER + b"B,1\nA" + longest)


PAST = {
    "limit of 1,000 columns": ("prices", lambda: b"symbol,price" + b",x" * 999),
    "line 2: a quote is opened": ("prices", lambda: HEADER + b'"' + b"AAAAAAAAAAAAA,1\n" * 600_000),
    "row longer than the limit": ("prices", lambda: parquet("A" * (limits.LINE_BYTES + 1), 2)),
    "deeper or wider": ("prices", lambda: zipped("xl/worksheets/sheet1.xml", "<a>" * 33)),
    "cell longer than": ("prices", lambda: zipped("xl/sharedStrings.xml", "<a>" + "b" * 3 * limits.LINE_BYTES)),
    "nest deeper than the limit of 32": ("trades", lambda: "<a>" * 33),
    "limit of 50,000 elements": ("trades", lambda: "<TrdCaptRpt>" + "<a/>" * 50_001),
    "pass with no tag": ("trades", lambda: "<FIXML a='" + ">" * 2 * limits.LINE_BYTES),
}


@pytest.mark.parametrize("cause", PAST)
def test_past_a_limit_the_refusal_names_it(read, cause):
    name, content = PAST[cause]
    with pytest.raises(ClearingError, match=cause):
        read(name, content())


@pytest.mark.parametrize("content", [HEADER + b"A,1\n" * 11, parquet("A", 11)], ids=["csv", "parquet"])
def test_too_many_rows_are_refused(read, monkeypatch, content):
    monkeypatch.setattr(limits, "ROWS", 10)
    with pytest.raises(ClearingError, match="more than the limit of 10"):
        read("prices", content)
