"""femheat run"""

import json as json_module
from pathlib import Path

from femheat.api.solution import reading_of
from femheat.case.reader import load_case
from femheat.case.table import located
from femheat.cli import DONE, NOT_MET
from femheat.cli.printing import print_table, print_title, print_warnings
from femheat.results.folder import REPORT, check_results_folder, write_results
from femheat.results.reading.description import findings, tables


def main(case: Path, out: Path | None, json: bool, format: str, report: bool, fields: bool) -> int:
    loaded, kind = load_case(case), format if fields else None
    folder = out or (None if json else Path(f"{case.stem}-results"))
    if folder is not None:
        check_results_folder(folder, kind, report)
    with located(str(case)):
        solution = loaded.solve()
        summary = solution.summary()
    field, remarks = (
        (None, [])
        if folder is None
        else write_results(reading_of(solution), summary, folder, loaded.title, kind, report)
    )
    if json:
        print(json_module.dumps(summary))
    else:
        times, temperatures, powers = tables(summary)
        print_title(loaded.title)
        print_table([times, *temperatures, *powers])
        print("", *findings(summary), sep="\n")
        advice = [f"Open {REPORT} in a browser."] * report + [f"Open {field} in ParaView."] * bool(field)
        print(f"Results are in {folder}.", *advice)
    print_warnings([*summary["warnings"], *remarks])
    return DONE if solution.converged else NOT_MET
