"""The real recordings, tables of figures, and limits that decide a benchmark's exit status."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NoReturn

from rich import box
from rich.console import Console
from rich.table import Table

DATA = Path(os.environ.get("LIMBTRACK_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))


def real_data(name: str) -> Path:
    """The folder of one data set."""
    if not (DATA / name).is_dir():
        sys.exit(f"The recordings {name} are not in {DATA}. Set LIMBTRACK_DATA.")
    return DATA / name


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 2) -> None:
    """Print figures as a Markdown table. The title says whether they are real or simulated."""
    table = Table(*columns, box=box.MARKDOWN)
    for row in rows:
        table.add_row(*(f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell) for cell in row))
    console = Console(width=200, markup=False, highlight=False)
    console.print(title)
    console.print(table)


class Limits:
    """Collects figures with their limits. NaN meets none."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, str, str, bool]] = []

    def at_most(self, name: str, value: float, limit: float) -> None:
        """A figure that must not exceed its limit."""
        self._rows.append((name, f"{value:.4g}", f"<= {limit:.4g}", bool(value <= limit)))

    def at_least(self, name: str, value: float, limit: float) -> None:
        """A figure that must reach its limit."""
        self._rows.append((name, f"{value:.4g}", f">= {limit:.4g}", bool(value >= limit)))

    def finish(self) -> NoReturn:
        """Print all figures and exit, with status 1 if any is short."""
        rows = [(*row[:3], "met" if row[3] else "SHORT") for row in self._rows]
        print_table("Limits", ("figure", "measured", "limit", ""), rows)
        sys.exit(0 if all(row[3] for row in self._rows) else 1)
