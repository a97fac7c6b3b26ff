import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import iv

import femheat as fh
from femheat.cli.settings import parse_settings
from tests.support.sweeps import TUBE, Inline, column, tube

pytestmark = pytest.mark.usefixtures("no_plot")

LAYERED = TUBE.replace("outer = 2", 'outer = 2\ninterfaces = [1.25]\nregions = ["core", "shell"]').replace(
    "[material]", "[material.core]\nconductivity = 1\n[material.shell]"
)


def sweep(values):
    return fh.sweep("tube.toml", values, executor=Inline())


def test_every_combination_with_the_last_key_fastest():
    result = sweep({"material.conductivity": np.array([1, 4]), "boundary.2.heat_flux": (10, "15*r")})
    assert column(result) == [tube(conductivity=k, flux=q) for k in (1, 4) for q in (10, 30)]
    assert column(result, "heat_flow.inner") == pytest.approx([-2 * math.pi * q for q in (10, 30, 10, 30)], rel=1e-3)
    assert column(result, "case") == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("probe.middle.r", 1.2, tube(r=1.2)),
        ("probe.1.r", 1.2, tube(r=1.2)),
        ("boundary.2.amplitude", [[0, 1], [1, 3]], tube(flux=30)),
        ("boundary.1", {"on": "inner", "h": 4, "ambient": 0}, tube(bore=5)),
        ("body.z.2", 0.3, tube()),
        ("solver.tolerance", 1e-6, pytest.approx(20 * math.log(1.5), abs=1.4e-5)),
        ("relaxation.time", None, tube()),
    ],
)
def test_keys(key, value, expected):
    assert column(sweep({key: [value]})) == [expected]


def test_the_material_of_one_region():
    Path("tube.toml").write_text(LAYERED)
    exact = 20 * (math.log(1.25) / 4 + math.log(1.5 / 1.25))
    assert column(sweep({"material.core.conductivity": 4})) == pytest.approx([exact], abs=0.01)
    for key in ("material.conductivity", "material.cor.density"):
        with pytest.raises(fh.InputError, match=r"name one.*core, shell"):
            sweep({key: 4})


def test_rpm_takes_the_place_of_omega():
    """A solid cylinder of unit properties, whose wall is held at cos(phi)."""
    Path("tube.toml").write_text(
        "body = {z = [0, 0.5], outer = 1}\nmaterial = {conductivity = 1, density = 1, specific_heat = 1}\n"
        'rotation = {omega = 50}\nboundary = [{on = "outer", temperature = "cos(phi)"}]\n'
        'probe = [{name = "middle", r = 0.5, z = 0}]'
    )
    q = np.sqrt(1j * np.pi * np.array([1, 4]))
    assert column(sweep({"rotation.rpm": [30, 120]})) == pytest.approx((iv(1, q / 2) / iv(1, q)).real, abs=2e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"material.conductivty": [1, 2]}, "tube.toml: Cannot vary material.conductivty.*Did you mean 'conductivity'"),
        ({"rotaton.rpm": [1]}, "Did you mean 'rotation'"),
        ({"rpm": [1]}, "as in rotation.rpm"),
        ({"boundary.0.h": [1]}, "from 1 to 2"),
        ({"boundary.h": [1]}, "from 1 to 2"),
        ({"boundary[1].h": [1]}, "boundary.1.h"),
        ({"source.1.power_density": [1]}, r"no \[\[source\]\]"),
        ({"probe.midle.r": [1]}, "Did you mean 'middle'"),
        ({"material.core.density": [1]}, "Vary material.density"),
        ({"body.outer.x": [1]}, "no list or table"),
        ({"boundary.1": [None]}, "renumber"),
        ({"probe.1.r": [1], "probe.middle.r": [1]}, "the same thing"),
        ({"body.z": [[0, 1]], "body.z.1": [0]}, "the same thing"),
        ({"rotation.rpm": [1], "rotation.omega": [1]}, "the same thing"),
        ({"material.conductivity": [-1, -2]}, "No combination is valid.*greater than zero"),
        ({"probe.middle.r": [5], "material.conductivity": [1, 2]}, "outside the body"),
        ({"body.outer.file": ["absent.csv"]}, "absent.csv: The file cannot be read"),
        ({"body.outer": [math.sqrt]}, "as a formula"),
        ({"body.outer": []}, "no values"),
        ({}, "each key with its values"),
        ({"body.outer": range(101), "body.inner": range(100)}, "10,000 combinations, not 101 × 100"),
        ({"body.outer": itertools.count()}, "10,001 or more"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved_or_written(values, message):
    executor = Inline()
    with pytest.raises(fh.InputError, match=message):
        fh.sweep("tube.toml", values, executor=executor)
    assert not executor.calls
    assert list(Path().iterdir()) == [Path("tube.toml")]


def test_a_broken_case_that_only_the_workers_find_is_bad_input_too(monkeypatch):
    monkeypatch.setattr("femheat.sweeping.plan.CHECK_SECONDS", -1)
    with pytest.raises(fh.InputError, match="No combination is valid"):
        sweep({"material.conductivity": [-1, -2]})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"workers": 0}, "from 1"),
        ({"workers": 1, "executor": Inline()}, "only one"),
        ({"executor": map}, "get_executor"),
        ({"scheduler": " "}, "an address"),
        ({"out": "tube.toml"}, "is a file"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(fh.InputError, match=message):
        fh.sweep("tube.toml", {"body.outer": [2]}, **keywords)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, -2.5,1e3,.5", [1, -2.5, 1000.0, 0.5]),
        ("ritz,none,'none',Bob's", ["ritz", None, "none", "Bob's"]),
        ("true,False,'true'", [True, False, "true"]),
        ("where(z>=1,max(r,2),0),(r+1)*(z+1)", ["where(z>=1,max(r,2),0)", "(r+1)*(z+1)"]),
        ('[1,steady],[[0,1],[2,3]],["a, b"]', [[1, "steady"], [[0, 1], [2, 3]], ["a, b"]]),
        ('{file=a.csv},{ file = "b (1.csv" }', [{"file": "a.csv"}, {"file": "b (1.csv"}]),
    ],
)
def test_values_on_the_command_line(text, values):
    assert parse_settings([f"key={text}"]) == {"key": values}


@pytest.mark.parametrize(
    "settings", [["a"], ["a="], ["a=1,"], ["a=max(1,2"], ["a={1}"], ["a=1", "a=2"], ["a=" + "[" * 99]]
)
def test_bad_settings(settings):
    with pytest.raises(fh.InputError):
        parse_settings(settings)
