"""The subcommands that clear days: `run`, `backfill` and `waive`."""

import getpass
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import takewhile
from typing import Annotated

import typer

from clearing.arrivals import sort_offers, stray_entries
from clearing.chicago import at_chicago
from clearing.errors import Busy, ClearingError, UsageError
from clearing.rules import clock_time
from clearing.store.home import Home
from clearing.store.serving import serving
from clearing.store.status import is_finished
from console.options import DEFAULT_HOME, DateOption, FirstArgument, HomeOption, LastArgument, read_date
from tasks.clock import now
from tasks.orders import require_turn, waive_depository_file
from tasks.survey import Survey

log = logging.getLogger("clearday")

SERVE_WAIT_SECONDS = 300
"""`serve` holds the home's lock only while it writes, so a run beside it waits for its turn."""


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
    with archiving(home):
        if not _still_to_clear(home, [day], day, day):
            print(f"{day} is closed already; nothing was changed.", file=sys.stderr)
            return
        with flow_running(home, each_step=True):
            if _is_scheduled(home, day) and (until is None or at_chicago(day, until) > now()):
                from flows.timetable import keep_timetable

                log.warning("`serve` is keeping the timetable of %s, so this run goes only as far as the clock.", day)
                keep_timetable(home.path, again=True)
            else:
                from flows.days import clear_day

                clear_day(home.path, day, until)


def _is_scheduled(home: Home, day: date) -> bool:
    """Whether `serve` is running and the day's timetable has yet to end. To close it now would shut members out."""
    return serving(home) is not None and not Survey(home, day, now()).is_over


def backfill(
    first: FirstArgument,
    last: LastArgument,
    restate: Annotated[
        bool, typer.Option("--restate", help="Clear FIRST and every later day again, from the inbox as it now is.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the dates or, with --restate, what would change. Change nothing.")
    ] = False,
    home_path: HomeOption = DEFAULT_HOME,
) -> None:
    """Clear each business day of a range that is not closed, stopping at the first that fails."""
    home = Home(home_path)
    require_range(first, last)
    days = home.settings.calendar.business_days(first, last)
    opened = [day for day in home.journal.days() if day >= first] if restate else []
    if opened and opened[0] > last:
        raise UsageError(f"No day from {first} to {last} has been cleared, so there is nothing to restate.")
    if dry_run and opened:
        with flow_running(home, days=len(opened)):
            _restate(home, opened, dry_run)
    elif dry_run:
        sys.stdout.writelines(f"{day}\n" for day in days if not is_finished(home.day(day)))
    elif opened:
        owed = [day for day in days if day >= opened[-1] and not home.digest(day)]
        with archiving(home), flow_running(home, days=len(opened) + len(owed)):
            _restate(home, opened, dry_run)
            _clear_days(home, owed, last)
    else:
        with archiving(home):
            if not (owed := _still_to_clear(home, days, first, last)):
                print(f"No business day from {first} to {last} is left to clear; nothing was changed.", file=sys.stderr)
                return
            require_turn(home, owed[0])
            with flow_running(home, days=len(owed)):
                _clear_days(home, owed, last)


def require_range(first: date, last: date) -> None:
    if last < first:
        raise UsageError(f"The range ends on {last}, before it starts on {first}. Give the earlier date first.")


def _clear_days(home: Home, owed: list[date], last: date) -> None:
    from flows import days as flows

    over = list(takewhile(lambda day: not _is_scheduled(home, day), owed))
    if over != owed:
        log.warning("%s is not over, and `serve` is keeping its timetable. It is left to that.", owed[len(over)])
    try:
        if over:
            flows.backfill(home.path, over[0], over[-1] if over != owed else last)
    except ClearingError as fault:
        stopped = next((day for day in owed if not is_finished(home.day(day))), last)
        fault.args = (f"{fault}\nTo go on: clearday backfill {stopped} {last}",)
        raise


def _restate(home: Home, days: list[date], dry_run: bool) -> None:
    from console.changes import changes_text
    from flows.restatement import restate

    print(changes_text(restate(home.path, days[0], dry_run, getpass.getuser())), flush=True)
    if dry_run:
        print("This was a dry run: nothing was switched.", file=sys.stderr)
    else:
        versions = ", ".join(f"{day} version {home.day(day).version}" for day in days)
        print(f"Now in force: {versions}. `report` and `status` show earlier ones with --version.", file=sys.stderr)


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

    with home.writing(SERVE_WAIT_SECONDS if serving(home) else 0), progress(days, each_step), prefect_server(home):
        yield


@contextmanager
def archiving(home: Home) -> Iterator[None]:
    """Afterwards, and also after a step has failed, the archive is caught up. That it cannot be is only a warning."""
    try:
        yield
    finally:
        if home.settings.archive and not isinstance(sys.exception(), KeyboardInterrupt | Busy):
            from clearing.archive.copying import catch_up
            from console.progress import progress

            with progress(first_words="Archiving"):
                state = catch_up(home)
            print(state, file=sys.stderr)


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
    home = Home(home_path)
    waive_depository_file(home, day, reason, getpass.getuser(), now())
    then = "`serve` goes on by itself" if serving(home) else f"`clearday run {day}` goes on"
    print(f"The depository's file for {day} is waived. {then}.", file=sys.stderr)
