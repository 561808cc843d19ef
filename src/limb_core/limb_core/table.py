"""The one place that reads delimited tables of numbers, as people and programs save them.

pyarrow parses each block of lines. Only a block that it rejects is tidied line by line, which also finds the line at
fault.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from limb_core import text
from limb_core.arrays import Array
from limb_core.errors import LimbtrackError, log
from limb_core.table_dialect import (
    COMMENT,
    MISSING,
    SPACES,
    Dialect,
    count_cells,
    find_dialect,
    find_first_data_row,
    is_clock,
    is_data,
    is_number,
    split,
)

MAX_COLUMNS = 10_000
MAX_HEADING_LINES = 1000
BLOCK_BYTES = 8 << 20

_NULLS = sorted({" ", "NaN", *MISSING, *(word.upper() for word in MISSING)})


@dataclass(frozen=True)
class Table:
    """A table whose heading has been read. Columns count from 0. A missing value reads as NaN."""

    path: Path
    dialect: Dialect
    heading: list[list[str]]  # every row above the values that is not blank, as trimmed cells
    first_row: list[str]  # the first row of values
    lines: range  # the lines that hold the values, counted from 0
    ragged: bool = False  # whether rows may leave out empty cells at their end

    def read(self, columns: Sequence[int]) -> Array:
        """These columns, as (rows, columns). Times of day, with or without a date, become seconds."""
        return np.concatenate([values for values, _ in self.blocks(columns)])

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Array, float]]:
        """`read` in constant memory: blocks of rows, each with the fraction of the file that is done."""
        clocks = {column for column in columns if column < len(self.first_row) and is_clock(self.first_row[column])}
        for cells, done in self._parse({column: column in clocks for column in columns}):
            values = np.empty((len(columns), cells.num_rows))
            for index, column in enumerate(columns):
                cell = cells[str(column)]
                values[index] = self._clock_seconds(cell) if column in clocks else _to_numpy(cell)
            yield values.T, done

    def labels(self, column: int) -> list[str]:
        """A column of words, with one entry for each row of `read`."""
        return [cell.strip() for cells, _ in self._parse({column: True}) for cell in cells[0].to_pylist()]

    def _clock_seconds(self, cells: pa.ChunkedArray) -> Array:
        from limb_core.table_clock import clock_seconds  # pyarrow.compute is slow to import

        return clock_seconds(cells, self.path)

    def _parse(self, is_text: dict[int, bool]) -> Iterator[tuple[pa.Table, float]]:
        line, previous, found = 0, b"", False
        for block, done in text.blocks(self.path, BLOCK_BYTES):
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) or 1
            start, line = line, line + count
            if line > self.lines.stop:
                block = block[: _line_offset(block, self.lines.stop - start)]
            if start < self.lines.start:
                block, start = block[_line_offset(block, self.lines.start - start) :], self.lines.start
            if block and not block.endswith(b"\n") and self._is_cut_off(block, previous):
                log.warning(f"{self.path}: the last row, line {start + 1}, is cut off and was left out.")
            elif block.strip():
                cells = self._parse_block(block, start, is_text, at_end=done == 1 or line >= self.lines.stop)
                found = found or cells.num_rows > 0
                yield cells, done
            if line >= self.lines.stop:
                break
            previous = block
        if not found:
            raise LimbtrackError(f"{self.path} is cut off before its first whole row.")

    def _parse_block(self, block: bytes, start: int, is_text: dict[int, bool], at_end: bool) -> pa.Table:
        width = max(len(self.first_row), max(is_text) + 1)
        regular = block
        if self.dialect.delimiter == SPACES:
            regular = re.sub(rb" ?\r?\n ?", b"\n", re.sub(rb"[ \t]+", b" ", block)).strip(b" ")
        try:
            cells = _arrow(regular, width, self.dialect, is_text)
            # A comment or a repeated heading would pass as words. Numbers catch them, unless none is asked for.
            if not all(is_text.values()):
                return cells
        except pa.ArrowInvalid:
            pass
        rows = self._tidy(text.split_lines(block), start, is_text, at_end)
        columns = zip(*rows, strict=True) if rows else [()] * len(is_text)
        return pa.table(
            {
                str(column): pa.array(cells, pa.string() if words else pa.float64())
                for (column, words), cells in zip(is_text.items(), columns, strict=True)
            }
        )

    def _tidy(self, lines: list[str], start: int, is_text: dict[int, bool], at_end: bool) -> list[list[float | str]]:
        """The wanted cells of every line that holds values."""
        width = self._width()
        heading = [_trimmed(row) for row in self.heading]
        rows = [(number, split(line, self.dialect.delimiter)) for number, line in enumerate(lines, start + 1)]
        rows = [
            (number, cells)
            for number, cells in rows
            if any(cells) and not (cells[0].startswith(COMMENT) and cells[0].lower() not in MISSING)
            if _trimmed(cells) not in heading
        ]
        while at_end and rows and self._is_footer(rows[-1][1], width):
            log.warning(f"{self.path}: line {rows.pop()[0]} is cut off or holds no sample, and was left out.")
        tidy = []
        for number, cells in rows:
            if (len(cells) < width and not self.ragged) or any(cells[max(width, len(self.first_row)) :]):
                raise LimbtrackError(
                    f"{self.path}, line {number}: {len(cells)} cells where {width} are expected. Repair or remove it."
                )
            cells += [""] * (max(is_text) + 1 - len(cells))
            tidy.append([cells[at] if words else self._number(cells[at], number, at) for at, words in is_text.items()])
        return tidy

    def _width(self) -> int:
        """The number of cells in a whole row, not counting a delimiter at its end."""
        named = max((len(_trimmed(row)) for row in self.heading[-2:]), default=0)
        return max(len(_trimmed(self.first_row)), named if named <= len(self.first_row) or self.ragged else 0)

    def _is_footer(self, cells: list[str], width: int) -> bool:
        labelled = count_cells(cells[:1])[1] > count_cells(self.first_row[:1])[1]
        return labelled or not is_data(cells) or (len(cells) < width and not self.ragged)

    def _number(self, cell: str, line: int, column: int) -> float:
        if cell.lower() in MISSING:
            return np.nan
        other_sign = "," if self.dialect.decimal == "." else "."
        # Beside the other decimal sign, 1,234 may as well be a thousand.
        if is_number(cell) and not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}[{other_sign}]\d{{3}}", cell):
            return float(cell.replace(",", ".").replace("−", "-"))
        raise LimbtrackError(
            f"{self.path}, line {line}, column {column + 1}: {cell[:40]!r} is not a plain number. Repair or remove it."
        )

    def _is_cut_off(self, last: bytes, previous: bytes) -> bool:
        """Whether a last line without a line end has lost cells, or digits of its last cell."""
        cells = split(text.decode(last), self.dialect.delimiter)
        if not any(cells) or not count_cells(cells)[0] and len(cells[0]) > 1:
            return False
        if len(cells) < self._width():
            return not self.ragged
        rows = [split(line, self.dialect.delimiter) for line in text.split_lines(previous[-1 << 16 :])[1:]]
        lengths = {_digits(row[len(cells) - 1]) for row in rows if len(row) >= len(cells) and any(row)}
        if re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", cells[-1]):
            return True
        if len(rows) < 3 or not lengths:
            return False
        exponents = all(re.search(r"\d[eE]", row[len(cells) - 1]) for row in rows if len(row) >= len(cells))
        if exponents and "e" not in cells[-1].lower():
            return True
        return _digits(cells[-1]) < min(lengths) - (0 if len(lengths) == 1 or not cells[-1] else 2)


def _digits(cell: str) -> int:
    """A cell's length from its decimal sign on, which a fixed format keeps constant. -1 when it is empty."""
    return len(cell.lstrip("+-0123456789")) if cell else -1


def _trimmed(row: list[str]) -> list[str]:
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def _line_offset(block: bytes, line: int) -> int:
    offset = 0
    for _ in range(line):
        offset = block.find(b"\n", offset) + 1
        if not offset:
            return len(block)
    return offset


def _to_numpy(column: pa.ChunkedArray) -> Array:
    """Reads the buffers itself, because pyarrow's own conversion imports pandas where that is installed."""
    parts = [np.empty(0)]
    for chunk in column.chunks:
        if len(chunk):
            valid, data = chunk.buffers()
            values = np.frombuffer(data, np.float64, len(chunk))
            if chunk.null_count:
                present = np.unpackbits(np.frombuffer(valid, np.uint8), count=len(chunk), bitorder="little")
                values = np.where(present, values, np.nan)
            parts.append(values)
    return np.concatenate(parts)


def _arrow(block: bytes, width: int, dialect: Dialect, is_text: dict[int, bool]) -> pa.Table:
    return csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(column_names=[str(i) for i in range(width)], use_threads=False, block_size=2 << 20),
        csv.ParseOptions(delimiter=dialect.delimiter[0]),
        csv.ConvertOptions(
            column_types={str(column): pa.string() if words else pa.float64() for column, words in is_text.items()},
            include_columns=[str(column) for column in is_text],
            null_values=_NULLS,
            decimal_point=dialect.decimal,
        ),
    )


def open_table(
    path: Path, *, start: int = 0, stop: int | None = None, heading_lines: int | None = None, ragged: bool = False
) -> Table:
    """Find a table's dialect and heading.

    `start` and `stop` are lines, counted from 0 as in `text.lines`, that pick one section of a file.
    `heading_lines` fixes the length of the heading where a format does.
    """
    if not text.is_text(text.first_bytes(path)):
        raise LimbtrackError(f"{path} is not a text file.")
    lines = _first_lines(path, start, stop)
    if not any(line.strip() for line in lines):
        raise LimbtrackError(f"{path} is empty.")
    if any(line.count(sign) >= MAX_COLUMNS for line in lines for sign in ",;\t|") or any(
        len(line.split()) > MAX_COLUMNS for line in lines
    ):
        raise LimbtrackError(f"{path} has more than the limit of {MAX_COLUMNS} columns.")
    dialect = find_dialect(lines)
    rows = [split(line, dialect.delimiter) for line in lines]
    if heading_lines is None:
        first = find_first_data_row(rows)
    else:
        first = next((index for index in range(heading_lines, len(rows)) if any(rows[index])), None)
    if first is None:
        within = f" in its first {MAX_HEADING_LINES} lines" if len(lines) >= MAX_HEADING_LINES else ""
        raise LimbtrackError(f"{path} holds no rows of numbers{within}.")
    heading = [row for row in rows[:first] if any(row)]
    return Table(path, dialect, heading, rows[first], range(start + first, 1 << 62 if stop is None else stop), ragged)


def _first_lines(path: Path, start: int, stop: int | None) -> list[str]:
    """Enough lines to hold the heading and some rows of values."""
    lines: list[str] = []
    numeric = size = 0
    for line in islice(text.lines(path), start, stop):
        lines.append(line)
        size += len(line)
        numeric += len(re.findall(r"\d", line[:400])) > max(2, len(re.findall(r"[^\W\d]", line[:400])))
        if numeric >= 40 or len(lines) >= MAX_HEADING_LINES or size > 8 * text.MAX_LINE_BYTES:
            break
    return lines
