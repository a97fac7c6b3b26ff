"""femheat sweep"""

from collections.abc import Iterator
from pathlib import Path

from femheat.cli import DONE, FAILED, NOT_MET
from femheat.cli.printing import print_table, print_title, print_warnings
from femheat.cli.settings import parse_settings
from femheat.errors import FemheatError
from femheat.results.reading.description import misses_the_peak, temperature_text
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.result import cases_of
from femheat.sweeping.run import TO_RESUME, sweep
from femheat.sweeping.store import PLOT, TABLE
from femheat.sweeping.values import as_text

MOST_CASES, MOST_MESSAGES = 40, 10  # on the terminal; the table has all


def main(case: Path, settings: list[str], out: Path | None, workers: int | None, scheduler: str | None) -> int:
    values = parse_settings(settings)
    try:
        result = sweep(case, values, out=out, workers=workers, scheduler=scheduler)
    except KeyboardInterrupt:
        raise FemheatError(f"Interrupted. {TO_RESUME}") from None
    title, cases = cases_of(result)
    outcomes = [outcome for _, outcome in cases]
    missed = any(misses_the_peak(each.summary) for each in outcomes if each.summary)
    columns = ["peak", *["at listed times"] * missed, "error"]
    columns += ["von Mises"] * any("stress" in (each.summary or {}) for each in outcomes)
    rows = [
        [str(number), *map(as_text, combination.values()), outcome.status, *_figures(outcome, columns)]
        for number, (combination, outcome) in enumerate(cases, 1)
    ]
    print_title(title)
    print_table([["case", *values, "status", *columns], *rows[:MOST_CASES]], left=len(values) + 2)
    if len(rows) > MOST_CASES:
        print(f"... and {len(rows) - MOST_CASES} more")
    print(f"\nCases: {len(rows)}, of which {result.reused} had been finished before.")
    print(f"The table is {result.folder / TABLE}, and the plot {result.folder / PLOT}.")
    print_warnings([*list(_messages(outcomes))[:MOST_MESSAGES], *result.warnings])
    statuses = {each.status for each in outcomes}
    return FAILED if "failed" in statuses else NOT_MET if "unconverged" in statuses else DONE


def _figures(outcome: Outcome, columns: list[str]) -> list[str]:
    if (summary := outcome.summary) is None:
        return [""] * len(columns)
    cells = {"error": f"{summary['estimated_error']:.2g} K"}
    cells["von Mises"] = f"{summary['stress']['peak']['von_mises'] / 1e6:.4g} MPa" if "stress" in summary else ""
    for column, key in (("peak", "overall_peak"), ("at listed times", "peak")):
        cells[column] = temperature_text(summary, summary[key]["temperature"]) if key in summary else ""
    return [cells[column] for column in columns]


def _messages(outcomes: list[Outcome]) -> Iterator[str]:
    """Each one once, with the cases that have it. Those of failures come first."""
    cases: dict[str, list[int]] = {}
    for number, outcome in sorted(enumerate(outcomes, 1), key=lambda pair: pair[1].status != "failed"):
        for message in outcome.summary["warnings"] if outcome.summary else [outcome.message]:
            cases.setdefault(message, []).append(number)
    for message, (first, *others) in cases.items():
        yield f"case {first}{f' and {len(others)} more' * bool(others)}: {message}"
