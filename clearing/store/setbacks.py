"""A day's last failure under the schedule, kept so that the same files are not tried again and again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

from clearing.store.durable import read_json, write_json
from clearing.store.format import FORMAT, require_known_format
from clearing.store.home import DayFolder
from clearing.store.journal import Record
from clearing.timetable import Step


@dataclass(frozen=True)
class Setback:
    step: Step | None
    """None for a fault between steps, such as damaged books."""
    files: dict[str, str]
    """The stamp of each file that it was tried with."""
    sequence: int
    message: str

    def stands(self, records: Sequence[Record]) -> bool:
        if self.step in (None, Step.INTRADAY):
            return len(records) == self.sequence
        return all(record.step is not self.step for record in records)


def keep_setback(folder: DayFolder, setback: Setback) -> None:
    write_json(folder.path / "setback.json", {"format": FORMAT, **asdict(setback)})


def last_setback(folder: DayFolder) -> Setback | None:
    path = folder.path / "setback.json"
    if not path.exists():
        return None
    written = read_json(path)
    require_known_format(written["format"], path)
    return Setback(written["step"] and Step(written["step"]), written["files"], written["sequence"], written["message"])
