"""When each step would have run had nothing been down, so that catching up takes the files that it would have."""

from datetime import datetime

from clearing.chicago import BEGINNING, END, from_iso
from clearing.store.setbacks import last_setback
from clearing.timetable import Step
from tasks.survey import SETTLING, Survey, arrived


def cutoffs(survey: Survey) -> dict[Step, datetime]:
    """For each step that takes files: one that arrived after this is too late for it."""
    if _was_run_by_hand(survey):
        return dict.fromkeys(Step, END)
    failed = survey.setback and survey.setback.step
    mended = max(map(arrived, survey.untaken(failed, survey.offers)), default=BEGINNING) if failed else BEGINNING
    depository = max(depository_moment(survey), mended)
    close = max(survey.times[Step.ASSIGNMENT], depository)
    return {
        Step.OPEN: max(_opening(survey), mended),
        Step.INTRADAY: close,
        Step.DTC: depository,
        Step.ASSIGNMENT: close,
    }


def depository_moment(survey: Survey) -> datetime:
    """When it is due or, if the day must wait, once its file has settled or been waived. END while it waits."""
    due = survey.times[Step.DTC]
    taken = [one for one in survey.taken.values() if one.kind == Step.DTC]
    first = min(map(arrived, taken or survey.untaken(Step.DTC, survey.offers)), default=None)
    ends_of_waiting = [first if first < due else first + SETTLING] if first else []
    if survey.waiver:
        ends_of_waiting.append(from_iso(survey.waiver["at"]))
    return max(due, min(ends_of_waiting, default=END if survey.state_of(Step.DTC) == "waiting" else due))


def _opening(survey: Survey) -> datetime:
    """When the day before closed. If a person had a hand in that, there is no telling, and every file counts."""
    earlier = [] if survey.records else survey.home.journal.days()
    if not earlier:
        return END
    before = Survey(survey.home, earlier[-1], survey.now)
    if _was_run_by_hand(before) or last_setback(before.folder):
        return END
    return max(before.times[Step.ASSIGNMENT], depository_moment(before))


def _was_run_by_hand(survey: Survey) -> bool:
    """`run` and `backfill` take files as history, with no arrival."""
    return any(one.arrival is None and one.via == "inbox" for one in survey.taken.values())
