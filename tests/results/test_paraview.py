"""The exported files, as VTK reads them."""

import os

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.vtkIOXMLParser import vtkXMLDataParser

import femheat as fh
from femheat.results.export import vtu
from femheat.results.files.background import Background

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")


def read_vtu(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def read_series(path):
    if path.suffix == ".pvd":  # Its reader is part of ParaView, not of VTK.
        parser = vtkXMLDataParser()
        parser.SetFileName(str(path))
        assert parser.Parse()
        index = parser.GetRootElement().GetNestedElement(0)
        frames = map(index.GetNestedElement, range(index.GetNumberOfNestedElements()))
        return {
            float(each.GetAttribute("timestep")): read_vtu(path.parent / each.GetAttribute("file")) for each in frames
        }
    reader, series = vtkXdmfReader(), {}
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        assert not grid.IsA("vtkMultiBlockDataSet"), "a second body lies over the first"
        series[time] = grid.NewInstance()
        series[time].DeepCopy(grid)
    return series


def field(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def sizes(grid, name):
    measure = vtkCellSizeFilter()
    measure.SetInputData(grid)
    measure.Update()
    return vtk_to_numpy(measure.GetOutput().GetCellData().GetArray(name))


def check_solid(grid, volume, area):
    """A seam, or faces that do not match, would add to the area of the skin."""
    assert sizes(grid, "Volume").min() > 0
    assert sizes(grid, "Volume").sum() == pytest.approx(volume, rel=5e-3)
    skin = vtkDataSetSurfaceFilter()
    skin.SetInputData(grid)
    skin.Update()
    assert sizes(skin.GetOutput(), "Area").sum() == pytest.approx(area, rel=5e-3)
    points = vtk_to_numpy(grid.GetPoints().GetData())
    assert len(np.unique(points.round(12), axis=0)) == len(points)


@pytest.mark.parametrize("name", ["a & ü.pvd", "a & ü.xdmf"])
def test_a_series_survives_a_move(ball, tmp_path, name):
    ball.write(tmp_path / "first" / name)
    series = read_series((tmp_path / "first").rename(tmp_path / "second") / name)
    assert list(series) == pytest.approx([0, 0.1, 0.2])
    start, _, steady = series.values()
    check_solid(steady, 4 * np.pi / 3, 4 * np.pi)
    assert not field(start, "temperature").any()
    exact = 10 + vtk_to_numpy(steady.GetPoints().GetData()) @ [1, 2, 3]
    assert np.abs(field(steady, "temperature") - exact).max() < 1.4e-3
    assert np.abs(field(steady, "heat_flux") + np.array([2, 4, 6])).max() < 0.03
    assert not vtk_to_numpy(steady.GetCellData().GetArray("region")).any()


@pytest.mark.parametrize("suffix", [".pvd", ".xdmf"])
@pytest.mark.parametrize("stem", ["вал", "轧辊 🔥", " ü"])
def test_names_in_any_script(ball, tmp_path, stem, suffix):
    ball.write(path := tmp_path / "расчёт" / f"{stem}{suffix}", "steady")
    (grid,) = read_series(path).values()
    assert grid.GetNumberOfCells()
    assert field(grid, "temperature").max() == pytest.approx(10 + np.sqrt(14), abs=0.05)


@pytest.mark.parametrize("name", ["rod.pvd", "rod.xdmf"])
def test_each_point_has_six_components_of_stress(tmp_path, name):
    """A rod that is pressed on its top and its side has a uniform stress."""
    pressed = fh.Stress(
        0, supports=[fh.Support("bottom", "z")], pressures=[fh.Pressure("top", 5), fh.Pressure("outer", 2)]
    )
    body, material = fh.Body.from_generators(1, z=(0, 1)), fh.Material(1, 1, 1, 100, 0, 0)
    fh.Problem(body, material, [fh.Temperature("all", "z")], stress=pressed).solve().write(tmp_path / name)
    (grid,) = read_series(tmp_path / name).values()
    assert field(grid, "stress").shape == (grid.GetNumberOfPoints(), 6)
    assert np.abs(field(grid, "stress") - [-2, -2, -5, 0, 0, 0]).max() < 1e-3


def test_a_thin_skin_on_a_curved_wall_and_a_hot_spot_are_shown(tmp_path):
    body = fh.Body.from_generators("sqrt(1 - z^2)", 0.6, (-0.8, 0.8))
    wall = fh.Temperature("outer", "(r - 0.6)/0.4*exp(50*(cos(phi - 1) - 1))")
    fh.Problem(body, fh.Material(1, 1, 1), [wall], omega=1e4).solve(tolerance=1e-2).write(tmp_path / "ring.vtu")
    grid = read_vtu(tmp_path / "ring.vtu")
    check_solid(grid, np.pi * 1.6**3 / 6, 2 * np.pi * 1.6 * 1.6)
    assert field(grid, "temperature").max() == pytest.approx(1, abs=1e-2)
    depth = 1 - np.linalg.norm(vtk_to_numpy(grid.GetPoints().GetData()), axis=1)
    assert ((depth > 1e-4) & (depth < np.sqrt(2e-4))).mean() > 0.1


def check_between_the_points(grid, name, exact, allowed):
    """At the middle of some of the tetrahedra."""
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 4)[::37]
    x, y, z = vtk_to_numpy(grid.GetPoints().GetData())[cells].mean(axis=1).T
    assert np.abs(field(grid, name)[cells].mean(axis=1) - exact(np.hypot(x, y), np.arctan2(y, x), z)).max() < allowed


def test_straight_cells_follow_a_quench_and_a_curved_wall(tmp_path):
    body = fh.Body.from_generators("sqrt(1 - z^2)", z=(-1, 1))
    solution = fh.Problem(body, fh.Material(1, 1, 1), [fh.Temperature("outer", 0)], initial=1).solve([0.01])
    solution.write(tmp_path / "ball.vtu")
    check_between_the_points(read_vtu(tmp_path / "ball.vtu"), "temperature", solution.temperature, 0.01)


def test_straight_cells_follow_modes(tmp_path):
    """In an insulated unit rod, the second mode is a multiple of cos(π z)."""
    modes = fh.Problem(fh.Body.from_generators(1, z=(0, 1)), fh.Material(1, 1, 1), []).eigenmodes(0, 3)
    modes.write(tmp_path / "modes.vtu")
    grid = read_vtu(tmp_path / "modes.vtu")
    check_solid(grid, np.pi, 4 * np.pi)
    origin = field(grid, "mode_2")[np.abs(vtk_to_numpy(grid.GetPoints().GetData())).sum(axis=1).argmin()]
    check_between_the_points(grid, "mode_2", lambda r, phi, z: origin * np.cos(np.pi * z), 0.006 * abs(origin))


@pytest.mark.parametrize("count", [1, 4, 5])
def test_vtk_and_meshio_read_arrays_that_end_within_or_with_a_block(tmp_path, monkeypatch, count):
    monkeypatch.setattr(vtu, "BLOCK", 32)
    points, cells = np.random.default_rng(0).random((4 * count, 3)), np.arange(4 * count).reshape(-1, 4)
    with Background() as background:
        vtu.VtuWriter(background, points, cells, {}).write(tmp_path / "a.vtu", {"x": points[:, 0]})
    assert field(read_vtu(tmp_path / "a.vtu"), "x").tolist() == points[:, 0].tolist()
    assert meshio.read(tmp_path / "a.vtu").cells_dict["tetra"].tolist() == cells.tolist()


def test_a_shorter_series_removes_old_frames_and_nothing_else(ball, tmp_path):
    ball.write(tmp_path / "ball.pvd", [0.1, 0.2])
    (tmp_path / "ball-frames" / "mine.vtu").write_text("mine")
    ball.write(tmp_path / "ball.pvd", "steady")
    assert sorted(each.name for each in (tmp_path / "ball-frames").iterdir()) == ["mine.vtu", "steady.vtu"]
    assert list(read_series(tmp_path / "ball.pvd")) == [0]


@pytest.mark.parametrize(
    ("name", "t", "cause"),
    [
        ("a.vtk", None, ".pvd, .xdmf or .vtu"),
        ("a.vtu", [1, 2], "one time"),
        ("a\x1b.pvd", None, "control characters"),
        ("a\udcff.xdmf", None, "broken text"),
        pytest.param("a\\b.xdmf", None, "backslash", marks=pytest.mark.skipif(os.name == "nt", reason="a folder")),
    ],
)
def test_a_refusal_leaves_nothing(ball, tmp_path, name, t, cause):
    with pytest.raises(fh.InputError, match=cause):
        ball.write(tmp_path / "new" / name, t)
    assert not list(tmp_path.iterdir())


def test_too_large_a_series_is_refused_before_any_cell_is_made(ball, tmp_path, monkeypatch):
    monkeypatch.delattr("femheat.results.export.revolve.tetrahedra")
    with pytest.raises(fh.InputError, match="can hold 1000 times"):
        ball.write(tmp_path / "a.pvd", np.linspace(1, 2, 1001))
    monkeypatch.setattr("femheat.results.export.revolve.MAX_SERIES_POINTS", 1_000_000)
    with pytest.raises(fh.InputError, match=r"Choose at most \d+ times"):
        ball.write(tmp_path / "a.pvd", np.linspace(1, 2, 1000))
    assert not list(tmp_path.iterdir())
