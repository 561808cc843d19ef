"""The outcome of one check."""

import enum
from dataclasses import dataclass


class Verdict(enum.Enum):
    """Only WRONG makes the command fail."""

    OK = "ok"
    NOTE = "note"
    WRONG = "WRONG"


@dataclass(frozen=True)
class Finding:
    """One line of the report."""

    verdict: Verdict
    text: str


def ok(text: str) -> Finding:
    """All is well."""
    return Finding(Verdict.OK, text)


def note(text: str) -> Finding:
    """Tracking works, but could be better."""
    return Finding(Verdict.NOTE, text)


def wrong(text: str) -> Finding:
    """Tracking would fail or mislead."""
    return Finding(Verdict.WRONG, text)
