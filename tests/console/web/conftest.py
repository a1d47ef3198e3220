import pytest

from tests.console.web.office import DAY, TRADES, Office


@pytest.fixture
def office(house):
    """A day that is open to 10:00, with a few trades."""
    house.reference(DAY)
    house.put(DAY, trades=TRADES)
    house.run(DAY, "10:00")
    return Office(house)
