import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def market():
    if not os.environ.get("CLEARDAY_MARKET_DATA"):
        pytest.skip("CLEARDAY_MARKET_DATA does not name a folder of public market data")
    return Path(os.environ["CLEARDAY_MARKET_DATA"])
