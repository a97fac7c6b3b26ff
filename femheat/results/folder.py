"""The results folder of one run."""

import csv
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from femheat.results import paraview
from femheat.results.atomic import staged
from femheat.results.drawing import save
from femheat.results.solution import Solution

FIELD = "field"
MOST_FRAMES = 30  # at some megabytes each


def write_results(solution: Solution, folder: Path, title: str, kind: str) -> list[str]:
    """Write all files or none. `kind` is the ParaView files' suffix. Returns remarks for the user."""
    times = sorted(set(solution._study.request.times))
    shown = [times[i] for i in np.unique(np.linspace(0, len(times) - 1, MOST_FRAMES).round().astype(int))]
    with staged(folder, _earlier_fields(folder)) as workshop:
        summary = {**solution.summary(), "title": title, "field": f"{FIELD}.{kind}"}
        (workshop / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        _write_probes(workshop / "probes.csv", summary)
        save(solution.plot(), title + ("" if solution.converged else " (tolerance not met)"), workshop / "overview.png")
        paraview.write_into(solution._reading, workshop / summary["field"], shown)
    if len(shown) < len(times) and kind != "vtu":
        return [f"{FIELD}.{kind} holds {len(shown)} of the {len(times)} times. Solution.write gives them all."]
    return []


def _earlier_fields(folder: Path) -> Sequence[Path]:
    """The ParaView files that the summary of an earlier run claims."""
    try:
        name = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["field"]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if name not in (f"{FIELD}.pvd", f"{FIELD}.xdmf", f"{FIELD}.vtu"):
        return []
    return [folder / name, *paraview.frames_of(folder / name), *([folder / f"{FIELD}.h5"] * name.endswith("xdmf"))]


def _write_probes(path: Path, summary: dict[str, Any]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *map(spreadsheet_text, summary["probes"])])
        writer.writerows(zip(summary["times"], *summary["probes"].values(), strict=True))


def spreadsheet_text(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in "\t\r" else text
