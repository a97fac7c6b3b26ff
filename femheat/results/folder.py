"""The results folder of one run. Its summary lists the files, so that the next run knows which it may replace."""

import csv
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from femheat._arrays import evenly_chosen
from femheat._progress import progress
from femheat._threads import one_blas_thread
from femheat.errors import InputError
from femheat.results.export import paraview
from femheat.results.export.revolve import TooLarge
from femheat.results.files.atomic import check_folder, staged
from femheat.results.files.background import Background
from femheat.results.files.locking import locked
from femheat.results.reading.reading import Reading
from femheat.results.report.helpers import Drawer

SUMMARY, PROBES, REPORT = "summary.json", "probes.csv", "report.html"
FRAMES = "field-frames"
MOST_FRAMES = 30  # at some megabytes each
# Whatever a summary claims, nothing else is ever removed.
OURS = re.compile(r"summary\.json|probes\.csv|report\.html|field\.(pvd|xdmf|h5|vtu)|field-frames/(\d+|steady)\.vtu")


def check_results_folder(folder: Path, kind: str | None, report: bool) -> None:
    """Refuse before solving what `write_results` would refuse afterwards."""
    check_folder(folder)
    names = [SUMMARY, PROBES] + [REPORT] * report + [f"field.{kind}"] * bool(kind) + ["field.h5"] * (kind == "xdmf")
    # Another run may be halfway through replacing the files. A folder that is not there holds none.
    with suppress(FileNotFoundError), locked(folder):
        _refuse_foreign(folder, names)
        if kind == "pvd" or any(name.startswith(FRAMES) for name in _earlier(folder)):
            check_folder(folder / FRAMES)


def write_results(
    reading: Reading, summary: dict[str, Any], folder: Path, title: str, kind: str | None, drawer: Drawer | None
) -> tuple[str | None, list[str]]:
    """Write all files or none. `kind` is the ParaView file's suffix. Returns its name, and remarks for the user.

    Without a `drawer` there is no report.
    """
    files, page = [SUMMARY], drawer(reading, summary, title) if drawer else None
    with staged(folder, _replaced(folder, files)) as workshop, one_blas_thread():
        with Background() as background:  # The frames are compressed and written while the report is drawn.
            field, remarks = _write_field(reading, workshop / f"field.{kind}", background) if kind else (None, [])
            _write_probes(workshop / PROBES, summary)
            if page:
                with progress("Drawing the report"):
                    (workshop / REPORT).write_text(page(), encoding="utf-8")
        files += sorted(p.relative_to(workshop).as_posix() for p in workshop.rglob("*") if p.is_file())
        text = json.dumps({**summary, "title": title, "field": field, "files": files}, indent=1)
        (workshop / SUMMARY).write_text(text + "\n", encoding="utf-8")
    return field, remarks


def _write_field(reading: Reading, path: Path, background: Background) -> tuple[str | None, list[str]]:
    times = sorted(set(reading.outcome.study.request.times))
    shown = [times[i] for i in evenly_chosen(len(times), MOST_FRAMES)]
    try:
        paraview.write_into(reading, path, shown, background)
    except TooLarge as fault:  # The other results are still worth having.
        return None, [f"{path.name} was not written. {fault}"]
    if len(shown) < len(times) and path.suffix != ".vtu":
        return path.name, [f"{path.name} holds {len(shown)} of the {len(times)} times. Solution.write gives them all."]
    return path.name, []


def _replaced(folder: Path, files: list[str]) -> Iterator[Path]:
    """What gives way to `files`. A generator, since another run may finish while these are being written."""
    _refuse_foreign(folder, files)
    yield from (folder / name for name in _earlier(folder))


def _earlier(folder: Path) -> list[str]:
    """The files that the summary of an earlier run claims."""
    try:
        return [name for name in json.loads((folder / SUMMARY).read_bytes())["files"] if OURS.fullmatch(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    earlier = _earlier(folder)
    if foreign := [name for name in names if name not in earlier and (folder / name).exists()]:
        raise InputError(
            f"This run would overwrite {', '.join(foreign[:5])} in {folder}, which no {SUMMARY} of an earlier run "
            "lists there. Move or delete that, or choose another folder with --out."
        )


def _write_probes(path: Path, summary: dict[str, Any]) -> None:
    stresses = summary.get("stress", {}).get("probes", {})
    columns = [*summary["probes"].items()]
    columns += [(f"{name}.{key}", values) for name, own in stresses.items() for key, values in own.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_headers([name for name, _ in columns]))
        writer.writerows(zip(summary["times"], *(values for _, values in columns), strict=True))


def _headers(columns: list[str]) -> list[str]:
    """No two are equal, and the first with a name that can stand as it is keeps it."""
    plain = {name for name in columns if name == spreadsheet_text(name)} - {"time"}
    headers, taken = ["time"], {"time", *plain}
    for name in columns:
        header = spreadsheet_text(name)
        while name not in plain and header in taken:
            header += " (probe)"
        headers.append(header)
        taken.add(header)
        plain.discard(name)
    return headers


def spreadsheet_text(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r")) else text
