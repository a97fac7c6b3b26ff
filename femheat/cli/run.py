"""femheat run"""

import json as json_module
import math
from pathlib import Path
from typing import Any

import numpy as np

from femheat.case.reader import load_case
from femheat.case.table import located
from femheat.cli import DONE, NOT_MET
from femheat.cli.printing import print_table, print_warnings
from femheat.results.atomic import check_folder

MOST_COLUMNS = 7


def main(case: Path, out: Path | None, json: bool, format: str) -> int:
    loaded = load_case(case)
    folder = out or (None if json else Path(f"{case.stem}-results"))
    if folder is not None:
        check_folder(folder)
    with located(str(case)):
        solution = loaded.solve()
        summary = solution.summary()
    remarks = []
    if folder is not None:
        from femheat.results.folder import write_results

        remarks = write_results(solution, folder, loaded.title, format)
    if json:
        print(json_module.dumps(summary))
    else:
        _print_summary(loaded.title, summary)
        print(f"Results are in {folder}. Open field.{format} in ParaView, or look at overview.png.", *remarks)
    print_warnings(summary["warnings"])
    return DONE if solution.converged else NOT_MET


def _print_summary(title: str, summary: dict[str, Any]) -> None:
    shown = np.unique(np.linspace(0, len(summary["times"]) - 1, MOST_COLUMNS).round().astype(int))
    error, unit = summary["estimated_error"], "K" if summary["temperature_unit"] == "K" else "°C"
    allowed = summary["tolerance"] * summary["span"]
    # One digit more than the tolerance vouches for.
    decimals = int(np.clip(1 - math.floor(math.log10(allowed)), 1, 8))
    series = [*summary["probes"].items(), *((name, summary[name]) for name in ("max", "mean", "min"))]
    rows = [["time (s)", *(t if isinstance(t, str) else f"{t:.6g}" for t in (summary["times"][i] for i in shown))]]
    rows += [[f"{name} ({unit})", *(f"{values[i]:.{decimals}f}" for i in shown)] for name, values in series]
    flows = {name: np.array(values)[shown] for name, values in summary["heat_flow"].items() if any(values)}
    digits = 4 - np.floor(np.log10(np.abs([*flows.values(), np.full(len(shown), 1e-30)]).max(axis=0))).astype(int)
    for name, values in flows.items():  # A flow far below the others at its time is only noise.
        rounded = (round(value, places) + 0.0 for value, places in zip(values.tolist(), digits.tolist(), strict=True))
        rows.append([f"into {name} (W)", *(f"{value:.5g}" for value in rounded)])
    for name in ("in", "out", "stored", "residual"):
        rows.append(
            [
                f"heat {name} (W)",
                *(f"{summary['energy_balance'][name][i]:.{2 if name == 'residual' else 5}g}" for i in shown),
            ]
        )
    print(title, end="\n\n")
    print_table(rows)
    used, verdict = summary["discretisation"], "met" if summary["converged"] else "NOT met"
    peak = summary["peak"]
    when = "when steady" if peak["time"] == "steady" else f"after {peak['time']:g} s"
    place = f"r = {peak['r']:.5g} m, phi = {peak['phi_deg']:.1f}°, z = {peak['z']:.5g} m"
    print(f"\nPeak {peak['temperature']:.{decimals}f} {unit} {when}, at {place}.")
    print(f"Estimated error {error:.2g} K, of {allowed:.2g} K allowed: tolerance {verdict}.")
    if summary.get("front_width"):
        print(
            f"Heat travels at {summary['heat_speed']:.4g} m/s; fronts are exempt within {summary['front_width']:.2g} m."
        )
    print(f"{used['unknowns']:,} unknowns, harmonics up to {used['harmonics']}, {summary['seconds']:.2f} s.")
