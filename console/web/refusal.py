"""The one way in which a request is turned down."""

from collections.abc import Sequence


class Refusal(Exception):
    def __init__(self, status: int, reason: str, message: str, faults: Sequence[tuple[str, str]] = ()) -> None:
        """`reason` is a word for programs, `message` a sentence for people; `faults` are (column, message)."""
        super().__init__(message)
        self.status, self.reason, self.message, self.faults = status, reason, message, faults


def not_found(message: str) -> Refusal:
    return Refusal(404, "not_found", message)


def malformed(message: str, faults: Sequence[tuple[str, str]] = ()) -> Refusal:
    return Refusal(422, "malformed", message, faults)
