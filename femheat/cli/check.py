"""femheat check"""

from pathlib import Path

from femheat.case.reader import contents, load_case
from femheat.case.table import located
from femheat.cli import DONE
from femheat.cli.printing import print_table, print_title, print_warnings
from femheat.results.files.atomic import check_folder, staged
from femheat.results.pictures.curves import curves, sheet
from femheat.results.pictures.drawing import png, sketch
from femheat.results.pictures.figures import DRAWING
from femheat.results.reading.description import inputs
from femheat.solver.control.reached import table_notes
from femheat.solver.control.scouting import ROUGH, previewed


def main(case: Path, out: Path) -> int:
    loaded, name = load_case(case), f"{case.stem}-check.png"
    check_folder(out)
    with located(str(case)):
        study, reached = previewed(*contents(loaded))
        with DRAWING:
            pictures = {name: png(sketch(study, loaded.title))}
            if found := curves(study, reached):
                pictures[f"{case.stem}-properties.png"] = png(sheet(study, found))
    with staged(out) as workshop:
        for each, picture in pictures.items():
            (workshop / each).write_bytes(picture)
    print_title(loaded.title)
    print_table(inputs(study), left=2)
    print(f"\nThe case is valid. It is drawn in {' and '.join(str(out / each) for each in pictures)}.")
    margin = max((ROUGH * (high - low) for low, high in reached.values()), default=0.0)
    print_warnings([*study.notes, *dict.fromkeys(table_notes(reached, margin))])
    return DONE
