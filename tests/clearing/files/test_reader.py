from decimal import Decimal


def test_rows_come_typed_with_their_lines_and_faults(read):
    assert read("prices.csv", "symbol,price\nXYZ,8.20\nABC,x\n") == [
        {"symbol": "XYZ", "price": Decimal("8.2"), "line": 2, "fault": None},
        {"symbol": "ABC", "price": None, "line": 3, "fault": 'price "x" is not a number'},
    ]
