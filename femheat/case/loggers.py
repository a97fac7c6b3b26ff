"""Pass over what data loggers write above their table."""

from femheat.case.cells import Cell, Row, count_numbers
from femheat.case.clocks import is_clock, is_stamp

PREAMBLE = 200  # rows at most


def _is_data(cells: list[Cell]) -> bool:
    """Whether it starts with a number or a time, and not with a label."""
    return (isinstance(cells[0], float) or is_stamp(cells[0])) and sum(cell != "" for cell in cells) > 1


def _is_names(cells: list[Cell]) -> bool:
    return not count_numbers(cells) and sum(map(bool, cells)) > 1 and not any(map(is_clock, cells))


def _counts_channels(cells: list[Cell]) -> bool:
    numbers = [each for each in cells if each != ""]
    return cells[0] == "" and len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def without_preamble(rows: list[Row]) -> list[Row]:
    """Labelled rows above the header are no part of the table, whatever numbers they hold."""
    start = next((i for i, (_, cells) in enumerate(rows[:PREAMBLE]) if _is_data(cells)), 0)
    header = next((i for i in reversed(range(start)) if _is_names(rows[i][1])), 0)
    above = [row for row in rows[:header] if count_numbers(row[1]) + sum(map(is_stamp, row[1])) < 2]
    return above + [row for row in rows[header:start] if not _counts_channels(row[1])] + rows[start:]
