"""femheat check"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from femheat.api.body import Body, shape_of
from femheat.case.reader import contents, load_case
from femheat.case.starter import DRAWINGS, starting_case
from femheat.case.survey import is_data_file, survey
from femheat.case.table import located
from femheat.cli import DONE
from femheat.cli.printing import print_table, print_title, print_warnings, visible
from femheat.errors import InputError
from femheat.meshing.dxf import Unclear
from femheat.meshing.files import MESHES
from femheat.meshing.generate import root_mesh
from femheat.results.files.atomic import check_folder, staged
from femheat.results.pictures.channels import channels
from femheat.results.pictures.curves import curve_sheet, curves
from femheat.results.pictures.drawing import bare, found_lines, png, sketch
from femheat.results.pictures.figures import DRAWING
from femheat.results.reading.inputs import inputs
from femheat.results.reading.sources import extent, size_of, time_span
from femheat.solver.preview import LOOSE, previewed
from femheat.solver.reached import table_notes
from femheat.stress.supports import check_supports


def main(case: Path, out: Path, sheet: str | None = None, **options: str | None) -> int:
    given, name = {key: value for key, value in options.items() if value is not None}, f"{case.stem}-check.png"
    is_bare = case.suffix.lower() in (*DRAWINGS, *MESHES)
    if given and not is_bare:
        raise InputError(f"--{min(given)} is for a bare drawing or mesh. In a case file it is a key of [body].")
    is_data = not is_bare and is_data_file(case)
    if sheet is not None and not is_data:
        raise InputError("--sheet is for a bare workbook. In a case file it is a key beside the file's name.")
    check_folder(out)
    if is_data:
        return _data(case, out, name, sheet)
    try:
        return _bare(case, out, name, given) if is_bare else _case(case, out, name)
    except Unclear as fault:
        with DRAWING:
            _write(out, {name: png(found_lines(fault.lines, case.name))})
        raise InputError(
            str(fault).replace("femheat check draws what was found", f"What was found is drawn in {out / name}")
        ) from None


def _write(out: Path, pictures: Mapping[str, bytes]) -> None:
    with staged(out) as workshop:
        for name, picture in pictures.items():
            (workshop / name).write_bytes(picture)


def _bare(path: Path, out: Path, name: str, options: Mapping[str, str]) -> int:
    """All that goes to the standard output is one case file."""
    body = Body.from_file(path, **options)
    with located(str(path)):
        root = root_mesh(shape_of(body))
    with DRAWING:
        _write(out, {name: png(bare(shape_of(body), root, path.name))})
    (r0, r1), (z0, z1) = body.bounds
    print(f"# r from {r0:g} to {r1:g} m, z from {z0:g} to {z1:g} m, volume {body.volume:.6g} m^3.")
    print(visible(f"# {shape_of(body).origin}; {size_of(shape_of(body))}."))
    print(
        visible(f"# The section is drawn in {out / name}. The material and the loads below are only a start.").replace(
            "\n", " "
        )
    )
    print(*map(visible, starting_case(path.as_posix(), body, options).split("\n")), sep="\n")
    print_warnings(root.notes)
    return DONE


def _data(path: Path, out: Path, name: str, sheet: str | None) -> int:
    found = survey(path, sheet)
    along = ("line", np.array(found.lines, dtype=float)) if found.seconds is None else ("t (s)", found.seconds)
    drawn = [each for each in found.channels if each.is_reading] or found.channels
    with DRAWING:
        figure = channels(path.name, along, [(f"{each.number}: {each.header}", each.values) for each in drawn])
        _write(out, {name: png(figure)})
    print_title(path.name)
    span = "" if found.seconds is None else f"; {time_span(found.seconds)}"
    print_table(
        [
            ("rows", f"{len(found.lines):,}, from line {found.lines[0]} to {found.lines[-1]}"),
            ("time", found.time + span),
        ],
        left=2,
    )
    print()
    rows = [
        (str(each.number), each.header, each.unit, f"{np.isfinite(each.values).sum():,}", extent(each.values))
        for each in found.channels
    ]
    print_table([("column", "header", "unit", "numbers", "range"), *rows], left=3)
    print(f"\nA column without a unit is read in that of its key. The columns are drawn in {out / name}.")
    print_warnings(found.doubts)
    return DONE


def _case(case: Path, out: Path, name: str) -> int:
    loaded = load_case(case)
    with located(str(case)):
        study, reached = previewed(*contents(loaded))
        check_supports(study.problem, study.request.times, study.root)
        with DRAWING:
            pictures = {name: png(sketch(study, loaded.title))}
            if found := curves(study, reached):
                pictures[f"{case.stem}-properties.png"] = png(curve_sheet(study, found))
    _write(out, pictures)
    print_title(loaded.title)
    print_table(inputs(study), left=2)
    print(f"\nThe case is valid. It is drawn in {' and '.join(str(out / each) for each in pictures)}.")
    margin = max((LOOSE * (high - low) for low, high in reached.values()), default=0.0)
    print_warnings(dict.fromkeys([*study.notes, *table_notes(reached, margin)]))
    return DONE
