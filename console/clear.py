"""The subcommands that clear days: `run`, `backfill` and `waive`."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

import typer

from clearing.arrivals import sort_offers, stray_entries
from clearing.errors import ClearingError, UsageError
from clearing.rules import clock_time
from clearing.store.home import Home
from console.options import DEFAULT_HOME, DateOption, FirstArgument, HomeOption, LastArgument, read_date
from tasks.orders import is_finished, require_turn, waive_depository_file


def _read_time(text: str) -> time:
    try:
        return clock_time(text)
    except ValueError as wanted:
        raise typer.BadParameter(f'"{text}" is not {wanted}') from None


def run(
    day: Annotated[date, typer.Argument(parser=read_date, metavar="DATE", help="The business day.")],
    until: Annotated[
        time | None,
        typer.Option(parser=_read_time, metavar="HH:MM", help="Stop at this Chicago time, with the day open."),
    ] = None,
    home_path: HomeOption = DEFAULT_HOME,
) -> None:
    """Clear one day. Run again, it goes on; on a closed day it changes nothing."""
    home = Home(home_path)
    require_turn(home, day)
    if not _still_to_clear(home, [day], day, day):
        print(f"{day} is closed already; nothing was changed.", file=sys.stderr)
        return
    with flow_running(home, each_step=True):
        from flows.days import clear_day

        clear_day(home.path, day, until)


def backfill(
    first: FirstArgument,
    last: LastArgument,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the dates, and clear nothing.")] = False,
    home_path: HomeOption = DEFAULT_HOME,
) -> None:
    """Clear each business day of a range that is not closed, stopping at the first that fails."""
    home = Home(home_path)
    if last < first:
        raise UsageError(f"The range ends on {last}, before it starts on {first}. Give the earlier date first.")
    days = home.settings.calendar.business_days(first, last)
    if dry_run:
        sys.stdout.writelines(f"{day}\n" for day in days if not is_finished(home.day(day)))
        return
    if not (owed := _still_to_clear(home, days, first, last)):
        print(f"No business day from {first} to {last} is left to clear; nothing was changed.", file=sys.stderr)
        return
    require_turn(home, owed[0])
    try:
        with flow_running(home, days=len(owed)):
            from flows import days as flows

            flows.backfill(home.path, first, last)
    except ClearingError as fault:
        stopped = next((day for day in owed if not is_finished(home.day(day))), last)
        fault.args = (f"{fault}\nTo go on: clearday backfill {stopped} {last}",)
        raise


def _still_to_clear(home: Home, days: list[date], first: date, last: date) -> list[date]:
    """Says on the way what is in the inbox for this range and will never be read."""
    calendar = home.settings.calendar
    while not calendar.is_business_day(first := first - timedelta(days=1)):
        pass
    unread = stray_entries(home.inbox.entries(), calendar, first, last)
    closed = {day for day in days if is_finished(home.day(day))}
    for day in sorted(closed):
        records = home.journal.records(day, home.day(day).version)
        unread += sort_offers(day, records, home.inbox.offers(day)).unused.values()
    sys.stderr.writelines(f"{sentence}\n" for sentence in unread)
    return [day for day in days if day not in closed]


@contextmanager
def flow_running(home: Home, days: int = 1, each_step: bool = False) -> Iterator[None]:
    """The home's lock, a progress display and a Prefect server. Import the flow inside it."""
    from console.progress import progress
    from flows.server import prefect_server

    with home.writing(), progress(days, each_step), prefect_server(home):
        yield


def waive(
    file: Annotated[
        str, typer.Argument(metavar="dtc", help="The depository's file: the only one that a day waits for.")
    ],
    day: DateOption,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the journal.")],
    home_path: HomeOption = DEFAULT_HOME,
) -> None:
    """Let a day go on without the depository's file."""
    if file != "dtc":
        raise UsageError(f'Only the dtc file can be waived, not "{file}".')
    waive_depository_file(Home(home_path), day, reason, getpass.getuser(), datetime.now(UTC).replace(tzinfo=None))
    print(f"The depository's file for {day} is waived. `clearday run {day}` goes on.", file=sys.stderr)
