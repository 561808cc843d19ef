"""Any table whose column names tell what they hold."""

from imu_drivers.readers.column_names import parse_reading
from imu_drivers.readers.layout import Layout, recognise, table_reading
from imu_drivers.readers.source import Reading
from limb_core.table import Table
from limb_core.table_dialect import SPACES


def names_and_units(table: Table) -> tuple[list[str], list[str]]:
    """The heading row with the most names of readings, and the last row below it, which may hold units."""
    if not table.heading:
        return [], []
    rows = table.heading[-6:]
    counts = [sum(parse_reading(name) is not None for name in row[:100]) for row in rows]
    best = max(range(len(rows)), key=lambda index: (counts[index], index))
    names = rows[best]
    if table.dialect.delimiter == SPACES:  # a comment sign, or a unit after a blank, is no column
        names = " ".join(names).lstrip("#%/ ").replace(" (", "(").replace(" [", "[").split()
    return names, rows[-1] if best < len(rows) - 1 else []


def find_layouts(table: Table, format: str = "CSV") -> list[Layout]:
    """The sensors that the names reveal."""
    names, unit_row = names_and_units(table)
    return recognise(table, names, format, unit_row)


def open_table(table: Table) -> Reading | None:
    """The file's sensors, if any can be told."""
    layouts = find_layouts(table)
    return table_reading(table, layouts) if layouts else None
