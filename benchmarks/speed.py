"""The figures of docs/performance.md. Name some parts to run only those. A missed target is printed, not an error."""

import argparse
import re
import tempfile
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
from runs import HEAD, Job, side_by_side

HERE = Path(__file__).resolve().parent
CASES = HERE.parent / "tests/solver/cases"
EXAMPLES = HERE.parent / "femheat/case/examples"
ANSWER = CASES / "roll.expected.json"
NGSOLVE = str(HERE / "ngsolve_roll.py")
TIMES = '0.25, 1.0, 10.0, 100.0, 1000.0, "steady"'
MACHINES = "brake-disc coated-roll-warm-up drum-stop laser-flash nafems-t3 sharp-patch spinning-satellite sprayed-roll"
WAVES = "wave-flux-body wave-flux-lab wave-walls"

Targets = Iterator[tuple[str, float, float]]  # what is measured, its value, and the most that it should be


def run(case: Path, *options: str) -> list[str]:
    return ["-m", "femheat", "run", str(case), "--json", *options]


def roll(
    folder: Path, name: str, changes: dict[str, str], answer: Path | None = None, repeats: int = 9, kind: str = "roll"
) -> Job:
    """The benchmark roll, or another kind, with some of the text of its case replaced."""
    text = (CASES / f"{kind}.toml").read_text(encoding="utf-8")
    for old, new in changes.items():
        if text.count(old) != 1:
            raise SystemExit(f"The case of the roll must hold {old!r} once.")
        text = text.replace(old, new)
    case = folder / f"{len(list(folder.iterdir()))}.toml"
    case.write_text(text, encoding="utf-8")
    return Job(name, run(case), answer, repeats)


def solver(settings: str) -> dict[str, str]:
    return {"[output]": f"[solver]\n{settings}\n\n[output]"}


def peers(folder: Path) -> Targets:
    if find_spec("ngsolve") is None:
        print('| NGSolve is not installed: pip install ".[bench]" |')
        return
    for tolerance, repeats in (("1e-3", 9), ("1e-4", 5), ("1e-5", 3)):
        ours, theirs = side_by_side(
            roll(folder, f"Roll, {tolerance}", solver(f"tolerance = {tolerance}"), ANSWER, repeats),
            Job(f"NGSolve, Fourier reduction, {tolerance}", [NGSOLVE, "harmonics", tolerance], ANSWER, repeats),
        )
        yield f"Roll over NGSolve's reduction at {tolerance}", ours.seconds / theirs.seconds, 0.5


def solid(folder: Path) -> Targets:
    if find_spec("ngsolve") is not None:
        ours, whole = side_by_side(roll(folder, "Roll", {}, ANSWER), Job("NGSolve, 3D", [NGSOLVE, "3d"], ANSWER, 1))
        yield "Roll over NGSolve in 3D", ours.seconds / whole.seconds, 1 / 200


def digits(folder: Path) -> Targets:
    for kind in ("roll", "barrel", "hemisphere"):
        jobs = [roll(folder, f"{kind}, 1e-{n}", solver(f"tolerance = 1e-{n}"), None, 3, kind) for n in range(2, 7)]
        found = side_by_side(*jobs)
        yield f"Dearest digit of the {kind}", max(b.seconds / a.seconds for a, b in pairwise(found)), 3
        if kind == "roll":
            yield "Seconds for the roll at 1e-6", found[-1].seconds, 5
            yield "Gigabytes for that", found[-1].megabytes / 1000, 1


def times(folder: Path) -> Targets:
    def listed(name: str, more: np.ndarray) -> Job:
        return roll(folder, name, {TIMES: ", ".join([TIMES, *map(str, more[1:-1])])}, ANSWER)

    few, even, crowded = side_by_side(
        roll(folder, "Roll, 6 times", {}, ANSWER),
        listed("1000 times, evenly spaced", np.linspace(0.25, 1000, 996)),
        listed("1000 times, crowding to the start", np.geomspace(0.25, 1000, 996)),
    )
    yield "1000 evenly spaced times over 6", even.seconds / few.seconds, 3
    yield "1000 crowding times over 6", crowded.seconds / few.seconds, 3


def speeds(folder: Path) -> Targets:
    slow, fast = side_by_side(*(roll(folder, f"{rpm} rpm", {"rpm = 60.0": f"rpm = {rpm}"}) for rpm in (6, 6000)))
    yield "6000 rpm over 6 rpm", fast.seconds / slow.seconds, 3


def sizes(folder: Path) -> Targets:
    meshes = [
        roll(folder, f"`mesh_size = {h}`", solver(f"mesh_size = {h}\norder = 4"), ANSWER, 3) for h in (0.03, 0.009)
    ]
    bands = [
        roll(folder, name, {"exp(100*": f"exp({sharpness}*"}, repeats=5)
        for name, sharpness in (("The roll's own band", 100), ("A band ten times narrower", 10_000))
    ]
    for what, jobs in (("unknowns", meshes), ("harmonics", bands)):
        small, large = side_by_side(*jobs)
        factor = large.summary["discretisation"][what] / small.summary["discretisation"][what]
        yield f"Time, for {factor:.1f} times the {what}", large.seconds / small.seconds, 15
        yield f"Memory, for {factor:.1f} times the {what}", large.megabytes / small.megabytes, 10
    changes = {"exp(100*": "exp(3000*", **solver("mesh_size = 0.0056\norder = 2\nharmonics = 256")}
    (largest,) = side_by_side(roll(folder, "A narrow band on a fine mesh", changes, repeats=1))
    yield "Seconds for 200,000 unknowns and 256 harmonics", largest.seconds, 60
    yield "Gigabytes for those", largest.megabytes / 1000, 4


def commands(folder: Path) -> Targets:
    brief, plain, full = side_by_side(
        Job("`femheat --help`", ["-m", "femheat", "--help"]),
        Job("`femheat run --json`", run(CASES / "roll.toml"), ANSWER),
        Job("With the report and ParaView files", run(CASES / "roll.toml", "--out", "results"), ANSWER, repeats=5),
    )
    yield "Seconds for `--help`", brief.process, 0.3
    yield "Seconds for the whole process with `--json`", plain.process, 1.5
    yield "Seconds with the report and ParaView files", full.process, 3


def machines(folder: Path) -> Targets:
    for kind, names, most in (("machine", MACHINES, 1), ("case with wave fronts", WAVES, 5)):
        jobs = [Job(name, run(CASES / f"{name}.toml"), CASES / f"{name}.expected.json", 3) for name in names.split()]
        yield f"Seconds for the slowest {kind}", max(each.seconds for each in side_by_side(*jobs)), most


def _group(name: str, most_seconds: float) -> Targets:
    cases = sorted((CASES / name).glob("*.toml"))
    found = side_by_side(*(Job(each.stem, run(each), each.with_suffix(".expected.json"), 1) for each in cases))
    yield f"Seconds for the slowest of `{name}`", max(each.seconds for each in found), most_seconds
    yield "Gigabytes for the largest", max(each.megabytes for each in found) / 1000, 2


def whole(folder: Path) -> Targets:
    return _group("whole", 20)


def materials(folder: Path) -> Targets:
    return _group("materials", 30)


def logs(folder: Path) -> Targets:
    """The slice of the sprayed roll through an hour, and a drum's stop with noise of 5 % on its h or its speed."""
    changes = {'["steady"]': '[10, 60, 600, 3600, "steady"]'}
    (hour,) = side_by_side(roll(folder, "sprayed-roll through an hour", changes, repeats=3, kind="sprayed-roll"))
    yield "Seconds for the sprayed roll's hour", hour.seconds, 5
    random, times = np.random.default_rng(0), np.linspace(0, 10, 10_000)
    for name, old, level in (("h", "h = 80.0", 3000), ("rpm", "rpm = [[0.0, 120.0], [3.0, 0.0]]", 120)):
        log = folder / f"{name}.csv"
        np.savetxt(log, np.column_stack([times, level * random.normal(1, 0.05, len(times))]), delimiter=",")
        changes = {old: f'{name} = {{ file = "{log.name}" }}'}
        (found,) = side_by_side(roll(folder, f"A noisy log of `{name}`", changes, repeats=1, kind="drum-stop"))
        yield f"Seconds for 10,000 rows of `{name}`", found.seconds, 10


def stresses(folder: Path) -> Targets:
    """The bundled disc at one time and at 200, and the bundled roll."""
    text, jobs = (EXAMPLES / "turbine-disc.toml").read_text(encoding="utf-8"), []
    for name, listed in (("1 time", "[600]"), ("200 times", "{ start = 15, stop = 600, count = 200 }")):
        (case := folder / f"{name}.toml").write_text(re.sub(r"times = .*", f"times = {listed}", text), encoding="utf-8")
        jobs.append(Job(f"`turbine-disc`, {name}", run(case), None, 3))
    one, many, _ = side_by_side(*jobs, Job("`sprayed-roll`", run(EXAMPLES / "sprayed-roll.toml"), None, 1))
    yield "Stresses at 200 times over 1", many.seconds / one.seconds, 3


PARTS: dict[str, Callable[[Path], Targets]] = {
    each.__name__: each
    for each in (peers, solid, digits, times, speeds, sizes, commands, machines, whole, materials, logs, stresses)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    print(HEAD)
    with tempfile.TemporaryDirectory() as folder:
        targets = [target for name in chosen for target in PARTS[name](Path(folder))]
    print("\n| Figure | Measured | Target | Met |\n|---|---|---|---|")
    for name, value, most in targets:
        print(f"| {name} | {value:.3g} | {most:.3g} | {'yes' if value <= most else 'no'} |")


if __name__ == "__main__":
    main()
