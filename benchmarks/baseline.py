"""The least that clearing a day could cost: bare DuckDB stores its CSV files and adds up positions, checking nothing.

python benchmarks/baseline.py INBOX/YYYY-MM-DD
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

POSITIONS = """
    CREATE TABLE positions AS
    WITH entries(account, series, long, short) AS (
        SELECT buy_account, series, quantity, 0 FROM trades
        UNION ALL SELECT sell_account, series, 0, quantity FROM trades
        UNION ALL SELECT account, series, long, short FROM opening_positions
    )
    SELECT account, series, sum(long)::BIGINT, sum(short)::BIGINT FROM entries GROUP BY account, series
"""


def main(day: Path) -> None:
    with TemporaryDirectory() as scratch, duckdb.connect(Path(scratch, "baseline.duckdb")) as books:
        for file in day.glob("*.csv"):
            books.read_csv(str(file)).create(file.stem)
        books.execute(POSITIONS)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
