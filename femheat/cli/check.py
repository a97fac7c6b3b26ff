"""femheat check"""

from collections.abc import Mapping
from pathlib import Path

from femheat.api.body import Body, shape_of
from femheat.case.reader import contents, load_case
from femheat.case.starter import DRAWINGS, starting_case
from femheat.case.table import located
from femheat.cli import DONE
from femheat.cli.printing import print_table, print_title, print_warnings, visible
from femheat.errors import InputError
from femheat.meshing.dxf import Unclear
from femheat.meshing.files import MESHES
from femheat.meshing.generate import root_mesh
from femheat.results.files.atomic import check_folder, staged
from femheat.results.pictures.curves import curves, sheet
from femheat.results.pictures.drawing import bare, found_lines, png, sketch
from femheat.results.pictures.figures import DRAWING
from femheat.results.reading.inputs import inputs
from femheat.solver.preview import ROUGH, previewed
from femheat.solver.reached import table_notes
from femheat.stress.supports import check_supports


def main(case: Path, out: Path, **options: str | None) -> int:
    given, name = {key: value for key, value in options.items() if value is not None}, f"{case.stem}-check.png"
    is_bare = case.suffix.lower() in (*DRAWINGS, *MESHES)
    if given and not is_bare:
        raise InputError(f"--{min(given)} is for a bare drawing or mesh. In a case file it is a key of [body].")
    check_folder(out)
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
    print(
        visible(f"# The section is drawn in {out / name}. The material and the loads below are only a start.").replace(
            "\n", " "
        )
    )
    print(*map(visible, starting_case(path.as_posix(), body, options).split("\n")), sep="\n")
    print_warnings(root.notes)
    return DONE


def _case(case: Path, out: Path, name: str) -> int:
    loaded = load_case(case)
    with located(str(case)):
        study, reached = previewed(*contents(loaded))
        check_supports(study.problem, study.request.times, study.root)
        with DRAWING:
            pictures = {name: png(sketch(study, loaded.title))}
            if found := curves(study, reached):
                pictures[f"{case.stem}-properties.png"] = png(sheet(study, found))
    _write(out, pictures)
    print_title(loaded.title)
    print_table(inputs(study), left=2)
    print(f"\nThe case is valid. It is drawn in {' and '.join(str(out / each) for each in pictures)}.")
    margin = max((ROUGH * (high - low) for low, high in reached.values()), default=0.0)
    print_warnings([*study.notes, *dict.fromkeys(table_notes(reached, margin))])
    return DONE
