"""The table of a sweep: a row for each case and time."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from femheat.results.folder import spreadsheet_text
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.values import as_text, is_number

EXTREMES = ("min", "max", "mean")
OF_THE_CASE = ("temperature_unit", "estimated_error", "converged")
PEAK = {"overall_peak": "temperature"} | {f"overall_peak.{key}": key for key in ("time", "r", "phi_deg", "z")}


def make_rows(combinations: Sequence[dict[str, Any]], outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    """All rows have the same keys, with None where a case has no such value."""
    summaries = [each.summary for each in outcomes if each.summary]
    named = {
        f"{group}.{name}": (group, name)
        for group in ("probes", "heat_flow")
        for summary in summaries
        for name in summary[group]
    }
    blank = dict.fromkeys(["case", *combinations[0], "status", "time", *EXTREMES, *named, *OF_THE_CASE])
    rows = []
    for number, (combination, outcome) in enumerate(zip(combinations, outcomes, strict=True), 1):
        row = blank | {"case": number, **combination, "status": outcome.status}
        row |= {"warnings": "", "message": outcome.message}
        peak = (outcome.summary or {}).get("overall_peak", {})
        row |= {column: peak.get(key) for column, key in PEAK.items()}
        if (summary := outcome.summary) is None:
            rows.append(row)
            continue
        row |= {key: summary[key] for key in OF_THE_CASE} | {"warnings": " | ".join(summary["warnings"])}
        series = {"time": summary["times"]} | {key: summary[key] for key in EXTREMES}
        series |= {column: summary[group][name] for column, (group, name) in named.items() if name in summary[group]}
        if stress := summary.get("stress"):
            row |= {f"stress.{key}": stress[key] for key in ("estimated_error", "displacement_error")}
            series["stress.max_von_mises"] = stress["max_von_mises"]
            for name, own in stress["probes"].items():
                series |= {f"stress.probes.{name}.{key}": values for key, values in own.items()}
        rows += [row | dict(zip(series, values, strict=True)) for values in zip(*series.values(), strict=True)]
    blank = dict.fromkeys(key for row in rows for key in row)
    return [blank | row for row in rows]


def write_table(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, rows[0]))
        writer.writerows(map(_cell, row.values()) for row in rows)


def _cell(value: object) -> object:
    return value if value is None or is_number(value) else spreadsheet_text(as_text(value))
