"""What all requests to one console share: its home, its clock, and the little that it keeps in memory."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from datetime import date, datetime

from clearing.errors import ClearingError
from clearing.store.books import Books, Row
from clearing.store.home import Home
from clearing.store.publishing import published_books
from clearing.store.status import Status, all_statuses, read_status
from console.web.desk.counter import Counter
from console.web.guards import Throttle
from console.web.refusal import not_found
from console.web.visitors import Sessions


class Site:
    def __init__(self, home: Home, now: Callable[[], datetime], guest_key: str | None) -> None:
        self.home, self.now, self.guest_key = home, now, guest_key
        self.counter = Counter(home, now)
        self.sessions = Sessions()
        self.throttle = Throttle()
        self._members: dict[str, Row] = {}
        self._members_from: object = None
        self._members_checked = 0.0

    def books(self, day: date) -> AbstractContextManager[Books]:
        return published_books(self.home.day(day), self.home.settings)

    def has_books(self, day: date) -> bool:
        folder = self.home.day(day)
        return folder.snapshot.exists() or folder.sealed_books.exists()

    def status(self, day: date) -> Status:
        if status := read_status(self.home.day(day)):
            return status
        raise not_found(f"{day} has not been cleared.")

    def latest_status(self) -> Status | None:
        """That of the day in hand: the last to have opened, or the next if it has tried to."""
        if not (days := self.home.journal.days()):
            return next(reversed(all_statuses(self.home)), None)
        following = self.home.settings.calendar.next_business_day(days[-1])
        return read_status(self.home.day(following)) or read_status(self.home.day(days[-1]))

    def members(self) -> dict[str, Row]:
        """By clearing number, as the latest books have them. Every request asks, so it looks once a second."""
        if not self._members or time.monotonic() > self._members_checked + 1:
            self._members_checked = time.monotonic()
            day = next(filter(self.has_books, reversed(self.home.journal.days())), None)
            if day and self.home.day(day) != self._members_from:
                with suppress(ClearingError), self.books(day) as books:  # The pages that need those books say why.
                    self._members = {row.clearing_number: row for row in books.rows("FROM members ORDER BY ALL")}
                    self._members_from = self.home.day(day)
        return self._members

    def numbers_of_firm(self, number: str) -> tuple[str, ...]:
        """Until a day has opened with this member in it, its own number alone."""
        members = self.members()
        if number not in members:
            return (number,)
        return tuple(one for one, member in members.items() if member.firm == members[number].firm)
