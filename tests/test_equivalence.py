"""One random problem, spelt in every equivalent way, gives one answer within the estimates of the two runs.

For other problems, set FEMHEAT_SEEDS to a list such as "1 2 3".
"""

import copy
import json
import os
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from femheat.cli import main
from femheat.meshing import gmsh_fill
from tests.support import spellings
from tests.support.spellings import PLACES, RESPELLINGS, as_file, as_function, convert, history, near, place, places

pytestmark = [
    pytest.mark.parametrize("seed", [int(seed) for seed in os.environ.get("FEMHEAT_SEEDS", "0").split()]),
    pytest.mark.filterwarnings("ignore:.*mapped grid"),
    pytest.mark.filterwarnings("ignore:.*real solids"),  # A rescaled material is none.
]

FAR = 5  # a change that matters moves the answer by this many times the difference that is allowed


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command_line(capsys):
    def solve(case):
        Path("case.toml").write_text(spellings.as_toml(case))
        status, printed = main(["run", "case.toml", "--json"]), capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return solve


def python(case):
    summary = spellings.solve_in_python(case)
    assert not list(foreign(summary))
    return summary


def foreign(value, path="summary"):
    """What is not of a plain type. A subclass does not count as one, since NumPy's float is a subclass of float."""
    if type(value) in (dict, list):
        for key, item in value.items() if type(value) is dict else enumerate(value):
            yield from foreign(key, f"a key of {path}")
            yield from foreign(item, f"{path}[{key!r}]")
    elif type(value) not in (str, int, float, bool, type(None)):
        yield path, type(value)


@cache
def _reference(text):
    return spellings.solve_in_python(json.loads(text))


def reference(case):
    return _reference(json.dumps(case))


def gap(one, other):
    """The largest difference between two summaries, in units of the sum of their estimates."""

    def celsius(summary):
        assert summary["converged"]
        assert not [text for text in summary["warnings"] if "mapped grid" not in text and "real solids" not in text]
        values = np.array([*summary["probes"].values(), summary["mean"], summary["max"]])
        return values - spellings.KELVIN * (summary["temperature_unit"] == "K")

    return np.abs(celsius(one) - celsius(other)).max() / (one["estimated_error"] + other["estimated_error"])


def assert_same(solve, case, original):
    difference = gap(solve(case), reference(original))
    assert difference <= 1, f"{case}\ndiffers from\n{original}"


def drawn(seed, key=None, radiates=False):
    """A case that has the key, and the generator for what else is to be drawn."""
    rng = np.random.default_rng(seed)
    case = spellings.random_case(rng, radiates or key in ("emissivity", "radiant ambient"))
    if key == "omega":
        spellings.in_omega(case, rng)
    if key in ("h", "emissivity", "radiant ambient"):  # These take steps, which cost far less without harmonics.
        case["boundary"][1]["heat_flux"] = near(rng, 6e3)
    return case, rng


@pytest.mark.parametrize("key", PLACES)
def test_every_value_matters(seed, key):
    original, _ = drawn(seed, key)
    case = copy.deepcopy(original)
    convert(*place(case, key), 0.5)
    assert gap(python(case), reference(original)) > FAR


@pytest.mark.parametrize("key", ["rpm", "omega", "emissivity"])
@pytest.mark.parametrize("spelling", ["formula", "function", "table", "file"])
def test_constants(seed, key, spelling, command_line):
    original, _ = drawn(seed, key)
    case, end = copy.deepcopy(original), original["output"]["times"][-1]
    for table, name in places(case):
        value = table[name]
        if spelling in ("formula", "function"):
            table[name] = str(value) if spelling == "formula" else as_function(value)
        elif table is not case["initial"] and not isinstance(value, str):
            rows = [[0, value], [end / 2, value]]
            table[name] = rows if spelling == "table" else as_file(rows, name)
    assert_same(command_line if spelling == "file" else python, case, original)


@pytest.mark.parametrize(
    ("kind", "spelling"), [*product(["linear", "polynomial", "jump"], ["formula", "function"]), ("jump", "file")]
)
@pytest.mark.parametrize("key", [key for key in PLACES if key not in ("initial", "radiant ambient")])
def test_a_history_is_its_table(seed, key, kind, spelling, command_line):
    constant, rng = drawn(seed, key)
    tabulated, case = copy.deepcopy(constant), copy.deepcopy(constant)
    table, name = place(case, key)
    formula, rows = history(rng, kind, table[name], case["output"]["times"][-1])
    place(tabulated, key)[0][name] = rows
    assert gap(reference(tabulated), reference(constant)) > FAR
    table[name] = {"formula": formula, "function": as_function(formula), "file": as_file(rows, name)}[spelling]
    assert_same(command_line if spelling == "file" else python, case, tabulated)


def test_an_initial_field_as_a_function(seed):
    uniform, rng = drawn(seed)
    original, case = copy.deepcopy(uniform), copy.deepcopy(uniform)
    formula = spellings.initial_field(rng, uniform)
    original["initial"]["temperature"], case["initial"]["temperature"] = formula, as_function(formula)
    assert gap(reference(original), reference(uniform)) > FAR
    assert_same(python, case, original)


def test_a_concentrated_source_on_the_command_line(seed, command_line):
    uniform, rng = drawn(seed)
    original, case = copy.deepcopy(uniform), copy.deepcopy(uniform)
    foot = uniform["body"]["outer"][0][0]
    formula = f"{near(rng, 5e8)}*exp((r - {foot})/{near(rng, 0.0015)})"
    original["source"], case["source"] = [{"power_density": formula}], [{"power_density": as_function(formula)}]
    assert gap(reference(original), reference(uniform)) > FAR
    assert_same(command_line, original, original)
    assert_same(python, case, original)


@pytest.mark.parametrize("name", RESPELLINGS)
def test_a_respelling_changes_nothing_unless_it_slips(seed, name, command_line):
    if name == "outline" and gmsh_fill.obstacle():
        pytest.skip(gmsh_fill.obstacle())
    original, rng = drawn(seed, radiates=name == "kelvin")
    case, slipped = copy.deepcopy(original), copy.deepcopy(original)
    RESPELLINGS[name](case, copy.deepcopy(rng))
    assert_same(command_line, case, original)
    RESPELLINGS[name](slipped, rng, slip=True)
    assert gap(python(slipped), reference(original)) > FAR


@pytest.mark.parametrize(
    "names",
    [
        ["flux split in z", "shifted", "turned", "small and fast", "omega"],
        ["h split in value", "kelvin", "large and slow", "mesh"],
    ],
    ids=", ".join,
)
def test_respellings_together_under_changing_loads(seed, names):
    original, rng = drawn(seed, radiates=True)
    kinds = {"rpm": "linear", "radiant ambient": "linear", "temperature": "polynomial", "amplitude": "jump"}
    for key, kind in kinds.items():
        table, name = place(original, key)
        table[name], _ = history(rng, kind, table[name], original["output"]["times"][-1])
    original["initial"]["temperature"] = spellings.initial_field(rng, original)
    case = copy.deepcopy(original)
    for name in names:
        RESPELLINGS[name](case, rng)
    assert_same(python, case, original)
