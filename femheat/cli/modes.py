"""femheat modes"""

import json as json_module
from pathlib import Path

from femheat.case.reader import contents, load_case
from femheat.case.table import located
from femheat.cli import DONE, NOT_MET
from femheat.cli.printing import print_table, print_warnings
from femheat.results.files.atomic import check_folder, staged


def main(case: Path, harmonic: int, count: int, out: Path | None, json: bool) -> int:
    loaded = load_case(case)
    settings, name = contents(loaded)[1].settings, f"modes-{harmonic}"
    folder = out or (None if json else Path(f"{case.stem}-results"))
    if folder is not None:
        check_folder(folder)
    with located(str(case)):
        modes = loaded.problem.eigenmodes(
            harmonic, count, settings.tolerance, order=settings.order, mesh_size=settings.mesh_size
        )
    summary = {
        "format": 1,
        "harmonic": harmonic,
        "decay_rates": modes.values.tolist(),
        "estimated_error": modes.estimated_error,
        "converged": modes.converged,
        "warnings": modes.warnings,
    }
    if folder is not None:
        with staged(folder) as workshop:
            (workshop / f"{name}.json").write_text(json_module.dumps(summary, indent=1) + "\n", encoding="utf-8")
            modes.plot().savefig(workshop / f"{name}.png", dpi=110)
            modes.write(workshop / f"{name}.vtu")
    if json:
        print(json_module.dumps(summary))
    else:
        rows = [
            (str(i), f"{rate:.6g}", f"{1 / rate:.6g}" if rate else "never fades")
            for i, rate in enumerate(modes.values, 1)
        ]
        print_table([("mode", "decay rate (1/s)", "time constant (s)"), *rows])
        print(f"\nEstimated relative error {modes.estimated_error:.2g}. See {name}.png and {name}.vtu in {folder}.")
    print_warnings(modes.warnings)
    return DONE if modes.converged else NOT_MET
