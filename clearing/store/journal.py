"""The journal: every input that a step took, and every step. All else in a home can be rebuilt from it.

    objects/SHA-256            an input file, byte for byte
    days/DATE/vN/000001.json   a step that passed its gate, written before the books commit
    days/DATE/waiver-dtc.json  an operator's waiver
    restatements/000001.json   the versions that a restatement switched to

None of these is ever changed. `desk.py` describes what the console adds.
"""

import hashlib
import shutil
from dataclasses import asdict, dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from clearing.chicago import from_iso, to_iso
from clearing.errors import ClearingError
from clearing.files.inbox import Offer
from clearing.store.durable import draft, put_in_place, read_json, write_json
from clearing.store.format import FORMAT, require_known_format
from clearing.timetable import Step, Terms, read_terms


@dataclass(frozen=True)
class Input:
    """A file as a step took it."""

    name: str
    kind: str
    sha256: str
    stamp: str
    arrival: datetime | None
    via: str


@dataclass(frozen=True)
class Record:
    """A step and all that it was given, so that it can be done again with the same result."""

    sequence: int
    step: Step
    inputs: tuple[Input, ...] = ()
    until: datetime | None = None
    """For `intraday`: it took the rows that count from before this."""
    terms: Terms | None = None
    """For `open`."""
    digests: dict[str, str] = field(default_factory=dict)
    """For `close`: one for each table, and the day's own under `day`."""


def _read(path: Path) -> Any:
    try:
        written = read_json(path)
        require_known_format(written["format"], path)
    except (ValueError, KeyError, TypeError):
        raise ClearingError(f"{path} is damaged. Put back the archive's or a backup's copy of it.") from None
    return written


def _record(written: dict[str, Any]) -> Record:
    return Record(
        written["sequence"],
        Step(written["step"]),
        tuple(Input(**{**one, "arrival": one["arrival"] and from_iso(one["arrival"])}) for one in written["inputs"]),
        written["until"] and from_iso(written["until"]),
        written["terms"] and read_terms(written["terms"]),
        written["digests"],
    )


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def object_path(self, sha256: str) -> Path:
        return self.folder / "objects" / sha256

    def offer(self, name: str, sha256: str, arrival: datetime | None) -> Offer:
        """An uploaded file that the journal keeps, for a day to take."""
        return Offer(name, sha256, arrival, lambda: self.object_path(sha256).open("rb"), "upload")

    def keep(self, offer: Offer) -> str:
        """Stores a file's bytes and returns their SHA-256."""
        digest = hashlib.sha256()
        with offer.open() as source, draft(self.folder / "objects") as (copy, drafted):
            while block := source.read(1 << 22):
                digest.update(block)
                copy.write(block)
            if not self.object_path(digest.hexdigest()).exists():
                put_in_place(copy, drafted, self.object_path(digest.hexdigest()))
        return digest.hexdigest()

    def day_folder(self, day: date) -> Path:
        return self.folder / "days" / day.isoformat()

    def days(self) -> list[date]:
        """The days that have been opened, in order."""
        days = (date.fromisoformat(folder.name) for folder in sorted(self.folder.glob("days/????-??-??")))
        return [day for day in days if (self.day_folder(day) / "v1" / "000001.json").exists()]

    def _record_paths(self, day: date, version: int) -> list[Path]:
        return sorted(self.day_folder(day).glob(f"v{version}/[0-9]*.json"))

    def records(self, day: date, version: int) -> list[Record]:
        return [_record(_read(path)) for path in self._record_paths(day, version)]

    def terms(self, day: date, version: int) -> Terms:
        return read_terms(_read(self.day_folder(day) / f"v{version}" / "000001.json")["terms"])

    def digests(self, day: date, version: int) -> dict[str, str]:
        """Those of a closed day; none while it is open."""
        paths = self._record_paths(day, version)
        return _record(_read(paths[-1])).digests if paths else {}

    def append(self, day: date, version: int, record: Record) -> None:
        written = {
            "format": FORMAT,
            "sequence": record.sequence,
            "step": record.step,
            "inputs": [asdict(one) | {"arrival": one.arrival and to_iso(one.arrival)} for one in record.inputs],
            "until": record.until and to_iso(record.until),
            "terms": record.terms and record.terms.written(),
            "digests": record.digests,
        }
        write_json(self.day_folder(day) / f"v{version}" / f"{record.sequence:06}.json", written)

    def discard(self, day: date, version: int) -> None:
        """Removes a version that no restatement switched to."""
        shutil.rmtree(self.day_folder(day) / f"v{version}", ignore_errors=True)

    def waiver(self, day: date) -> dict[str, Any] | None:
        path = self.day_folder(day) / "waiver-dtc.json"
        return _read(path) if path.exists() else None

    def waive(self, day: date, reason: str, by: str, at: datetime) -> None:
        waiver = {"format": FORMAT, "reason": reason, "by": by, "at": to_iso(at)}
        write_json(self.day_folder(day) / "waiver-dtc.json", waiver)

    def restatements(self) -> list[dict[str, Any]]:
        return [_read(path) for path in sorted(self.folder.glob("restatements/[0-9]*.json"))]

    def versions(self) -> dict[date, int]:
        """The version in force of each day that has been restated. Any other day is at version 1."""
        switches = (switch for restatement in self.restatements() for switch in restatement["versions"].items())
        return {date.fromisoformat(day): version for day, version in switches}

    def switch(self, versions: dict[date, int], by: str, at: datetime) -> None:
        """One write, so that either all of a restatement's days change or none does."""
        written = {day.isoformat(): version for day, version in versions.items()}
        path = self.folder / "restatements" / f"{len(self.restatements()) + 1:06}.json"
        write_json(path, {"format": FORMAT, "versions": written, "by": by, "at": to_iso(at)})
