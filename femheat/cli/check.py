"""femheat check"""

from pathlib import Path

from femheat.case.reader import contents, load_case
from femheat.case.table import located
from femheat.cli import DONE
from femheat.cli.printing import print_table, print_title, print_warnings
from femheat.results.files.atomic import check_folder, staged
from femheat.results.pictures.drawing import png, sketch
from femheat.results.pictures.figures import DRAWING
from femheat.results.reading.description import inputs
from femheat.solver.loads.preparation import prepare


def main(case: Path, out: Path) -> int:
    loaded, name = load_case(case), f"{case.stem}-check.png"
    check_folder(out)
    with located(str(case)):
        study = prepare(*contents(loaded))
        with DRAWING:
            picture = png(sketch(study, loaded.title))
    with staged(out) as workshop:
        (workshop / name).write_bytes(picture)
    print_title(loaded.title)
    print_table(inputs(study), left=2)
    print(f"\nThe case is valid. It is drawn in {out / name}.")
    print_warnings(study.notes)
    return DONE
