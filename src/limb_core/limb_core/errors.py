"""How limbtrack speaks to its user: one exception for refusals, one logger for warnings and notes."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("limbtrack")

REFUSED = 2  # the exit status of a command or node that refuses its input


class LimbtrackError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the way out."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them when none is near."""
    choices = list(choices)
    near = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.75)
    return f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(choices)}."


@contextmanager
def muted() -> Iterator[None]:
    """No warnings or notes inside the block, for a trial of something that will be done again."""
    earlier, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = earlier
