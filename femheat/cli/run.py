"""femheat run"""

import atexit
import gc
import json as json_module
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from femheat.api.solution import reading_of
from femheat.case.reader import contents, load_case
from femheat.case.table import located
from femheat.cli import DONE, NOT_MET
from femheat.cli.printing import print_table, print_title, print_warnings, visible
from femheat.results.folder import REPORT, check_results_folder, write_results
from femheat.results.reading.description import findings, stress_table, tables
from femheat.results.reading.sources import sources
from femheat.results.report.helpers import report_drawer


def main(case: Path, out: Path | None, json: bool, format: str, report: bool, fields: bool) -> int:
    loaded, kind = load_case(case), format if fields else None
    folder = out or (None if json else Path(f"{case.stem}-results"))
    if folder is not None:
        check_results_folder(folder, kind, report)
    with report_drawer() if report and folder is not None else nullcontext() as drawer:
        with located(str(case)):
            solution = loaded.solve()
            summary = solution.summary()
        field: str | None = None
        remarks: list[str] = []
        if folder is not None:
            with _garbage_kept():
                field, remarks = write_results(reading_of(solution), summary, folder, loaded.title, kind, drawer)
    if json:
        print(json_module.dumps(summary))
    else:
        times, temperatures, powers = tables(summary)
        print_title(loaded.title)
        if read := sources(contents(loaded)[0]):
            print(*(visible("Read {}: {}; {}.".format(*each)) for each in read), sep="\n", end="\n\n")
        print_table([times, *temperatures, *powers, *stress_table(summary)])
        print("", *findings(summary), sep="\n")
        advice = [f"Open {REPORT} in a browser."] * report + [f"Open {field} in ParaView."] * bool(field)
        print(f"Results are in {folder}.", *advice)
    print_warnings([*summary["warnings"], *remarks])
    return DONE if solution.converged else NOT_MET


@contextmanager
def _garbage_kept() -> Iterator[None]:
    """matplotlib makes many objects and little garbage. Searching them, now and at exit, takes a fifth of its time."""
    atexit.register(gc.freeze)
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
