"""Pass over what data loggers write above their table."""

from femheat.case.cells import Cell, Row, count_numbers
from femheat.case.clocks import is_clock, is_stamp

PREAMBLE = 200  # rows at most
# What Campbell's loggers write below the units, to say how each reading was formed
_STATISTICS = {"smp", "avg", "min", "max", "tot", "std", "wvc", "tmn", "tmx", "smm", "med", "hst"}


def _is_data(cells: list[Cell]) -> bool:
    """Whether it starts with a number or a time, and not with a label."""
    return (isinstance(cells[0], float) or is_stamp(cells[0])) and sum(cell != "" for cell in cells) > 1


def _is_names(cells: list[Cell]) -> bool:
    return not count_numbers(cells) and sum(map(bool, cells)) > 1 and not any(map(is_clock, cells))


def _counts_channels(cells: list[Cell]) -> bool:
    numbers = [each for each in cells if each != ""]
    return cells[0] == "" and len(numbers) > 1 and numbers == list(range(1, len(numbers) + 1))


def _is_statistics(cells: list[Cell], above: list[Row]) -> bool:
    """Min and Max may be names too. Then no rows of names and of units stand above them."""
    is_third = len(above) == 2 and all(len(own) == len(cells) and not count_numbers(own) for _, own in above)
    return is_third and cells[0] == "" and {str(cell).lower() for cell in cells if cell != ""} <= _STATISTICS


def without_preamble(rows: list[Row]) -> list[Row]:
    """Labelled rows above the header are no part of the table, whatever numbers they hold."""
    start = next((i for i, (_, cells) in enumerate(rows[:PREAMBLE]) if _is_data(cells)), 0)
    head = [row for i, row in enumerate(rows[:start]) if not _is_statistics(row[1], rows[max(i - 2, 0) : i])]
    header = next((i for i in reversed(range(len(head))) if _is_names(head[i][1])), 0)
    above = [row for row in head[:header] if count_numbers(row[1]) + sum(map(is_stamp, row[1])) < 2]
    return above + [row for row in head[header:] if not _counts_channels(row[1])] + rows[start:]
