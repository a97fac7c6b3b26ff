"""femheat verify"""

import contextlib
import sys
import textwrap
from pathlib import Path
from typing import Any

from femheat._progress import progress
from femheat.cli import DONE, NOT_MET
from femheat.cli.printing import print_table
from femheat.errors import InputError
from femheat.results.files.atomic import check_folder, staged
from femheat.verification import NAMES, Comparison, compare

NOTE_WIDTH = 116


def main(name: str | None, settings: list[str], out: Path) -> int:
    if settings and name is None:
        raise InputError(
            "--set needs the name of one comparison, as in: femheat verify cylinder --set peclet=1e3. "
            f"Choose from: {', '.join(NAMES)}."
        )
    given, names = _parsed(settings), NAMES if name is None else (name,)
    check_folder(out)
    found = {}
    for number, each in enumerate(names, 1):
        if sys.stderr.isatty():  # A plain line: a live one would fight with the solver's own.
            print(f"Comparing {each} ({number} of {len(names)}) ...", file=sys.stderr)
        found[each] = compare(each, **given)
        _print(each, found[each])
    with progress("Drawing"), staged(out) as workshop:
        for each, comparison in found.items():
            comparison.plot().savefig(workshop / f"{each}.png", dpi=100)
    failed = [each for each, comparison in found.items() if not comparison.passed]
    print(f"Outside the stated accuracy: {', '.join(failed)}." if failed else "No stated accuracy is exceeded.")
    print(f"The plots are in {out}.")
    return NOT_MET if failed else DONE


def _parsed(settings: list[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        if not key or not text:
            raise InputError(f"--set takes key=value, such as eps=0.3 or times=0.1,1, not {setting!r}.")
        if key in given:
            raise InputError(f"{key} is set twice. Keep one.")
        values = [_value(item) for item in _items(text)]
        given[key] = values if len(values) > 1 else values[0]
    return given


def _items(text: str) -> list[str]:
    """Split at commas, except those within the brackets of a formula."""
    items: list[str] = []
    for piece in text.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += f",{piece}"
        else:
            items.append(piece)
    return [item.strip() for item in items]


def _value(text: str) -> int | float | str | None:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return None if text.lower() == "none" else text


def _print(name: str, comparison: Comparison) -> None:
    print(f"{name}: {comparison.title}\nError: {comparison.measure}\n")
    rows = [["case", "method", "error", "allowed", ""]]
    for row in comparison.rows:
        verdict = (
            ["not stated", ""] if row.allowed is None else [f"{row.allowed:.1e}", "ok" if row.passed else "FAILED"]
        )
        rows.append([row.case, row.method, f"{row.error:.1e}", *verdict])
    print_table(rows, left=2)
    if comparison.notes:
        print("", *(textwrap.fill(note, NOTE_WIDTH, subsequent_indent="  ") for note in comparison.notes), sep="\n")
    print(flush=True)
