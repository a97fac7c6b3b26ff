import math
import re
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main
from femheat.results.pictures.drawing import png
from femheat.sweeping.plot import draw
from tests.support.sweeps import TUBE, Inline, column, table, tube

# An insulated body at 100 t (2 - t) / density.
SWELL = """
body = {z = [0, 1], outer = 1}
material = {conductivity = 1, density = 1, specific_heat = 1}
initial = {temperature = 0}
source = [{power_density = "200*(1 - t)"}]
output = {times = [1.5]}
"""


@pytest.fixture
def command(monkeypatch, no_plot):
    monkeypatch.setattr("femheat.sweeping.run.LocalPool", lambda workers: Inline())
    return lambda line: main(["sweep", "tube.toml", *line.split()])


def test_exit_statuses_and_rows(command, capsys):
    assert command("--set material.conductivity=1,2 --set body.outer=2 boundary.2.heat_flux=-10") == 0
    assert [float(row["probes.middle"]) for row in table()] == [tube(conductivity=k, flux=-10) for k in (1, 2)]
    assert table()[0]["boundary.2.heat_flux"] == "-10"
    assert command("--set material.conductivty=1,2") == 2
    assert command("--set solver.mesh_size=0.5 solver.tolerance=0.1,1e-9") == 3
    assert [(row["status"], row["converged"]) for row in table()] == [("ok", "true"), ("unconverged", "false")]
    assert "mesh_size = 0.5 is too coarse" in table()[1]["warnings"]
    assert command("--set material.conductivity=-1,1") == 1
    failed, good = table()
    assert (failed["status"], failed["max"], good["status"], good["message"]) == ("failed", "", "ok", "")
    assert f"case 1: {failed['message']}" in capsys.readouterr().err
    assert "greater than zero" in failed["message"]


@pytest.mark.usefixtures("no_plot")
def test_python_is_warned_of_failed_and_unconverged_cases():
    with pytest.warns(fh.FemheatWarning) as caught:
        fh.sweep("tube.toml", {"solver.mesh_size": [-1, 0.5], "solver.tolerance": 1e-9}, executor=Inline())
    assert [each.category for each in caught] == [fh.FemheatWarning, fh.AccuracyWarning]


@pytest.mark.usefixtures("no_plot")
def test_a_row_for_each_time():
    """An insulated body warms evenly under an even source."""
    Path("lump.toml").write_text(
        "body = {z = [0, 1], outer = 1}\nmaterial = {conductivity = 1, density = 2, specific_heat = 1}\n"
        "initial = {temperature = 0}\nsource = [{power_density = 1}]\noutput = {times = {stop = 4, count = 2}}"
    )
    result = fh.sweep("lump.toml", {"source.1.power_density": [2, 6], "output.times.start": 1}, executor=Inline())
    assert list(zip(column(result, "case"), column(result, "time"), strict=True)) == [(1, 1), (1, 4), (2, 1), (2, 4)]
    assert column(result, "mean") == pytest.approx([1, 4, 3, 12], abs=0.01)


def test_text_stays_text():
    name = "=HYPERLINK($\\bad$)"
    Path("tube.toml").write_text(f"title = '{name}'\n" + TUBE.replace('"middle"', f"'{name}'"))
    fh.sweep("tube.toml", {"boundary.2.heat_flux": ["-r", name], "boundary.2.on": ["outer", name]}, executor=Inline())
    assert [row["boundary.2.heat_flux"] for row in table()] == ["'-r", "'-r", f"'{name}", f"'{name}"]
    assert float(table()[0][f"probes.{name}"]) == tube(flux=-2)
    assert Path("tube-sweep/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_shows_each_case_and_marks_a_failure():
    values = {"boundary.2.heat_flux": ["10", "20"], "material.conductivity": [2, -1, 1]}
    figure = fh.sweep("tube.toml", values, executor=Inline()).plot()
    peak, _, probe = figure.axes
    assert (probe.get_title(), probe.get_xlabel()) == ("probe middle", "material.conductivity")
    for line, flux in zip(peak.lines, (10, 20), strict=False):
        assert list(line.get_xdata()) == [-1, 1, 2]
        assert math.isnan(line.get_ydata()[0])
        assert list(line.get_ydata()[1:]) == [tube(r=2, conductivity=k, flux=flux) for k in (1, 2)]
    assert [text.get_text() for text in figure.legends[0].get_texts()][-1] == "a case failed"


def test_the_plot_of_nothing_but_failures(monkeypatch):
    monkeypatch.setattr(fh.Case, "solve", lambda case: 1 / 0)
    assert png(fh.sweep("tube.toml", {"body.outer": [2, math.inf]}, executor=Inline()).plot())


def test_the_peak_between_the_listed_times_heads_the_table_the_terminal_and_the_plot(command, capsys):
    Path("tube.toml").write_text(SWELL)
    assert command("--set material.density=1,2") == 0
    header, *lines = capsys.readouterr().out.split("\n\n")[1].splitlines()
    assert re.split(r"  +", header)[-3:] == ["peak", "at listed times", "error"]
    shown = [[float(each) for each in re.findall(r"(\S+) °C", line)] for line in lines]
    assert shown == [pytest.approx(each, abs=0.1) for each in ([100, 75], [50, 37.5])]
    first = table()[0]
    assert list(first)[:7] == ["case", "material.density", "status", "time", "min", "max", "mean"]
    assert list(first)[-6:] == [
        "message",
        "overall_peak",
        *(f"overall_peak.{key}" for key in ("time", "r", "phi_deg", "z")),
    ]
    assert [float(first[key]) for key in ("max", "overall_peak", "overall_peak.time")] == pytest.approx(
        [75, 100, 1], abs=0.1
    )
    result = fh.sweep("tube.toml", {"material.density": [1, 2]}, executor=Inline())
    overall, listed, *_ = draw("", result._combinations, result._outcomes).axes[0].lines
    assert [*overall.get_ydata(), *listed.get_ydata()] == pytest.approx([100, 50, 75, 37.5], abs=0.1)


def test_a_record_without_the_overall_peak_leaves_it_blank(command, capsys, monkeypatch):
    whole = fh.Solution.summary
    monkeypatch.setattr(
        fh.Solution, "summary", lambda self: {k: v for k, v in whole(self).items() if k != "overall_peak"}
    )
    assert command("--set material.conductivity=1") == 0
    assert [float(each) for each in re.findall(r"(\S+) °C", capsys.readouterr().out)] == [tube(r=2)]
    result = fh.sweep("tube.toml", {"material.conductivity": [1]}, executor=Inline())
    assert (result.reused, column(result, "overall_peak")) == (1, [None])
    assert png(draw("", result._combinations, result._outcomes))
