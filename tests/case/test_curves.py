"""Tables in temperature in case files, and in the files that those name."""

import math
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main

CASE = """
temperature_unit = "C"
[body]
z = [0, 1]
inner = 0.5
outer = 1
[material]
conductivity = {conductivity}
[[boundary]]
on = "inner"
temperature = 400
[[boundary]]
on = "outer"
{outer}
"""
WATTS = 2 * math.pi * 40 * 400 / math.log(2)  # with a conductivity that falls from 50 to 30


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def case(conductivity='{ file = "data.csv" }', outer="temperature = 0", data=""):
    Path("data.csv").write_text(data, encoding="utf-8")
    Path("case.toml").write_text(CASE.format(conductivity=conductivity, outer=outer), encoding="utf-8")
    return fh.load_case("case.toml")


@pytest.mark.parametrize(
    "data",
    [
        "0,50\n400,30\n",
        "k [W/(m K)];T [K]\n50;273,15\n30;673,15\n",
        "Temperature (°F),Density (kg/m3),Conductivity (W/cm/K),cp (J/kg/K)\n752,7800,0.3,600\n32,7850,0.5,450\n",
    ],
)
def test_a_property_from_a_file(data):
    assert case(data=data).solve().heat_flow("inner") == pytest.approx(WATTS, rel=1e-5)


def test_each_direction_may_have_its_own_file_or_table():
    given = '{ r = { file = "data.csv" }, phi = 3, z = [[0, 1], [400, 2]] }'
    assert case(given, data="0,50\n400,30\n").solve().heat_flow("inner") == pytest.approx(WATTS, rel=1e-5)


def test_a_load_from_a_file_in_a_sweep():
    case("1", 'h = { over = "T", file = "data.csv" }\nambient = 0', "T [°C],h [kW/(m2 K)]\n0,0\n400,0.004\n")
    rows = fh.sweep("case.toml", {"material.conductivity": [math.log(2), 9 * math.log(2)]}, workers=1).rows
    # The wall is at T, where (400 - T) k / ln 2 = T² / 100.
    walls = [50 * (math.sqrt(k * k + 16 * k) - k) for k in (1, 9)]
    assert [row["heat_flow.outer"] for row in rows] == pytest.approx([-0.02 * math.pi * T * T for T in walls], rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": "T,k\n0,50\n400,30\n300,35\n"}, "does not rise in T at line 4"),
        ({"data": "time,k\n0,50\n400,30\n"}, "not clear which are the temperature"),
        ({"data": "T,density\n0,50\n400,30\n"}, "another property"),
        ({"data": "T,k [BTU/(h ft2 F)]\n0,50\n400,30\n"}, "not clearly a unit of conductivity"),
        ({"conductivity": '{ over = "t", table = [[0, 1]] }'}, "Unknown over"),
        ({"conductivity": "1", "outer": 'h = { over = "T" }\nambient = 0'}, "either file"),
        ({"conductivity": "1", "outer": 'temperature = { over = "T", table = [[0, 1]] }'}, "cannot depend on T"),
        (
            {
                "conductivity": "1",
                "outer": 'h = { over = "T", file = "data.csv" }\nambient = 0',
                "data": "superheat,h\n1,2\n3,4",
            },
            "is a difference",
        ),
    ],
)
def test_bad_tables(changes, cause):
    with pytest.raises(fh.InputError, match=cause):
        case(**changes)


def test_check_and_the_report_plot_the_properties(capsys):
    case("[[100, 50], [400, 30]]")
    assert main(["check", "case.toml"]) == 0
    assert Path("case-properties.png").read_bytes().startswith(b"\x89PNG")
    assert "a table from T = 100 to 400, but the body reaches" in capsys.readouterr().err
    assert main(["run", "case.toml", "--no-fields"]) == 0
    assert "Over the temperatures reached" in Path("case-results/report.html").read_text(encoding="utf-8")
