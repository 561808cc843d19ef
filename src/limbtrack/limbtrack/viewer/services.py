"""How the panels reach the graph."""

from collections.abc import Callable
from typing import Protocol

Answer = Callable[[bool, str], None]


class Services(Protocol):
    """std_srvs/Trigger services, by their names relative to the viewer's namespace."""

    def offers(self, name: str) -> bool:
        """Whether a node offers this service."""

    def call(self, name: str, answer: Answer) -> None:
        """Call it, from any thread. `answer` gets its success and message."""
