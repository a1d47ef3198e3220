"""A console on a test house, with a clock that the test sets and a token for each kind of visitor."""

from datetime import date, time

from fastapi.testclient import TestClient

from clearing.chicago import at_chicago
from clearing.store.tokens import Role, create_token
from console.web.app import create_app

DAY, NEXT_DAY = "2026-06-08", "2026-06-09"
CALL = "XYZ   261218C00050000"
TRADES = f"""
trade_id,executed_at,exchange,series,quantity,price,buy_account,buy_effect,sell_account,sell_effect
T1,{DAY}T09:00:00,CBOE,{CALL},10,2.00,00005-F,open,00141-F,open
T2,{DAY}T09:05:00,CBOE,{CALL},20,2.10,00005-F,open,00141-F,open
"""
MEMBERS = {"alder": "00005", "prime": "00417", "birch": "00050", "cedar": "00141"}


def give_up(instruction_id="G1", **changes):
    terms = {"action": "allocate", "trades": "T1", "side": "buy", "series": CALL, "quantity": 10, "price": "2.00"}
    return {"instruction_id": instruction_id, "member": "00005", **terms, "to_member": "00050", **changes}


class Office:
    def __init__(self, house, clock="10:00:30", day=DAY):
        self.house = house
        self.set_clock(clock, day)
        roles = {"operator": (Role.OPERATOR, None), "viewer": (Role.VIEWER, None)}
        roles |= {name: (Role.MEMBER, number) for name, number in MEMBERS.items()}
        self.tokens = {name: create_token(house.home, *role, name, self.now) for name, role in roles.items()}
        self.restart()

    def restart(self):
        self.app = create_app(self.house.home, lambda: self.now)

    def set_clock(self, clock, day=DAY):
        self.now = at_chicago(date.fromisoformat(day), time.fromisoformat(clock))

    def client(self, who=None):
        headers = {"Authorization": f"Bearer {self.tokens[who]}"} if who else {}
        return TestClient(self.app, headers=headers, follow_redirects=False)

    def send(self, who, kind, instruction):
        return self.client(who).post(f"/api/v1/{kind}", json=instruction)

    def outcome(self, who, receipt):
        return self.client(who).get(receipt.headers["Location"]).json()

    def run_to(self, clock, day=DAY):
        """As `serve` would at that time."""
        self.set_clock(clock, day)
        self.house.run(day, clock)
