"""What the schedule owes at an instant: the timetable less what is recorded. It reads no clock and writes nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from clearing.chicago import END
from clearing.errors import ClearingError
from clearing.files.inbox import Offer
from clearing.store.home import DayFolder, Home
from clearing.store.publishing import published_books
from clearing.store.setbacks import Setback, keep_setback
from clearing.store.sql import sql_beside
from clearing.timetable import Step
from tasks.cutoffs import cutoffs, depository_moment
from tasks.survey import Survey, arrived, day_in_turn

SQL = sql_beside(__file__)

ROWS_WAIT = timedelta(seconds=15)
"""Rows stamped ahead of their file's arrival are taken as their times come, but no more often than this."""
NUDGE = timedelta(milliseconds=100)
"""On a day that `run --until` took ahead of the clock, what comes counts from there, so the day moves on by this."""


@dataclass(frozen=True)
class Due:
    """A run that is owed."""

    day: date
    step: Step
    """The one that calls for it."""
    offers: Sequence[Offer]
    until: datetime
    withheld: Sequence[Step]
    """A step that has failed or whose file is still settling, and those after it."""


def owed_at(home: Home, now: datetime, again: bool = False) -> Due | None:
    """With `again`, a step that failed is owed even though its files are as they were."""
    day = day_in_turn(home)
    if not day:
        return None
    survey = Survey(home, day, now)
    if survey.obstacle():
        return None
    cutoff = cutoffs(survey)
    to_open = [one for one in survey.untaken(Step.OPEN, survey.offers) if arrived(one) <= cutoff[Step.OPEN]]
    if any(one not in survey.whole for one in to_open):
        return None
    new = survey.sorted(survey.whole).new
    late = {one.name for step in new for _, one in new[step] if one.via == "inbox" and arrived(one) > cutoff[step]}
    offers = [one for one in survey.whole if one.name not in late]
    # The day stands still at an unsettled file's time, so that the file counts from then however late it is taken.
    until = min(
        (arrived(one) for files in survey.sorted(survey.unsettled).new.values() for _, one in files), default=now
    )

    if now < survey.reached < END and (survey.instructions or survey.untaken(Step.INTRADAY, offers)):
        until = survey.reached + NUDGE

    is_nearly_ready = Step.DTC not in survey.done and survey.times[Step.DTC] <= until < depository_moment(survey) < END
    stop_before = Step.DTC if is_nearly_ready else None
    if (setback := survey.setback) and not _is_worth_trying(survey, setback, offers, again):
        if setback.step in (None, Step.OPEN, Step.INTRADAY):
            return None
        stop_before = setback.step
    until = END if until >= survey.times[Step.ASSIGNMENT] else until
    withheld = list(Step)[list(Step).index(stop_before) :] if stop_before else []
    step = next((step for step in _calling(survey, offers, until) if step not in withheld), None)
    return Due(day, step, offers, until, withheld) if step else None


def _is_worth_trying(survey: Survey, setback: Setback, offers: Sequence[Offer], again: bool) -> bool:
    """A failed step waits for its files to change, and then for all of them to be whole."""
    if _stamps(survey, setback.step, survey.offers) != _stamps(survey, setback.step, survey.whole):
        return False
    return again or setback.files != _stamps(survey, setback.step, offers)


def _calling(survey: Survey, offers: Sequence[Offer], until: datetime) -> Iterator[Step]:
    """The steps that have something to do."""
    files = survey.sorted(offers)
    if not survey.records:
        yield Step.OPEN
    waiting = survey.state_of(Step.DTC) == "waiting" and Step.DTC not in files.new and not survey.waiver
    for step, at in (*survey.times.items(), (Step.CLOSE, END)):
        if step not in survey.done and at <= until and (not waiting or step in (Step.TERMINATIONS, Step.WINDOW)):
            yield step
    if Step.CLOSE in survey.done:
        yield Step.CLOSE  # It was cut off before the seal.
    if (
        Step.INTRADAY in files.new
        or survey.instructions
        or (survey.state_of(Step.INTRADAY) != "done" and until > survey.reached)
        or not set(files.unused.values()) <= set(survey.status.get("unused_files", []))
        or _has_rows_due(survey, until)
    ):
        yield Step.INTRADAY


def _has_rows_due(survey: Survey, until: datetime) -> bool:
    try:
        counts_at = _next_row(survey.folder, len(survey.records), survey.reached)
    except ClearingError:
        return True  # A run was cut off before it published its books, and the next one does that.
    return counts_at < until and until - survey.reached >= ROWS_WAIT


@lru_cache(maxsize=1)
def _next_row(folder: DayFolder, sequence: int, reached: datetime) -> datetime:
    with published_books(folder) as books:
        [row] = books.rows(SQL["next_row"], reached=reached)
    if row.sequence != sequence:
        raise ClearingError(f"The published books of {folder.date} are behind its journal.")
    return row.counts_at or END


def _stamps(survey: Survey, step: Step | None, offers: Sequence[Offer]) -> dict[str, str]:
    return {one.name: one.stamp for one in (survey.untaken(step, offers) if step else offers)}


def note_setback(home: Home, due: Due, now: datetime, message: str) -> None:
    """After a run that failed for a reason that will not pass by itself."""
    survey = Survey(home, due.day, now)
    step = next((step for step in Step if step not in due.withheld and survey.state_of(step) == "failed"), None)
    keep_setback(survey.folder, Setback(step, _stamps(survey, step, due.offers), len(survey.records), message))
