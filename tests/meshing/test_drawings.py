"""STEP and DXF files, made here with OpenCASCADE and ezdxf, against closed forms."""

from math import pi
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main
from femheat.meshing import gmsh_apart

pytestmark = pytest.mark.usefixtures("gmsh")
SAMPLES = Path(__file__).parents[2] / "meshes"
PULLEY = [[15, 0], [90, 0], [90, 30], [82, 30], [82, 12], [30, 12, 6], [30, 45], [15, 45]]
RING = [(10, 0), (30, 0), (30, 10), (10, 10)]  # of 8000 π mm³


@pytest.fixture
def solid(gmsh, tmp_path):
    def read(build, **keys):
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            build(gmsh.model.occ)
            gmsh.model.occ.synchronize()
            gmsh.write(str(tmp_path / "part.step"))
        finally:
            gmsh.finalize()
        return fh.Body.from_file(tmp_path / "part.step", **keys)

    return read


def test_a_solid_a_drawing_and_an_outline_give_the_same_temperatures():
    bodies = [
        fh.Body.from_outline([[1e-3 * each for each in point] for point in PULLEY]),
        fh.Body.from_file(SAMPLES / "pulley.step"),
        fh.Body.from_file(SAMPLES / "pulley.dxf", axis="x"),
    ]
    loads = [fh.HeatFlux("e2", "1e4*(1 + cos(phi))"), fh.Convection("all", 50, 20)]
    first, *others = (fh.Problem(body, fh.Material(40), loads).solve() for body in bodies)
    points = [0.09, 0.036, 0.015], [0, 1, 3], [0.015, 0.012, 0.045]
    for other in others:
        assert other.problem.body.surfaces == first.problem.body.surfaces
        allowed = first.estimated_error + other.estimated_error
        assert other.temperature(*points) == pytest.approx(first.temperature(*points), abs=allowed)


def test_a_body_says_where_it_is_from():
    origin = fh.Body.from_file(SAMPLES / "pulley.dxf", axis="x")._shape.origin
    assert origin == "pulley.dxf in mm, turned about its x axis"
    assert fh.Body.from_outline(RING)._shape.origin is None


def test_an_assembly_on_a_slanting_axis(solid):
    def build(occ):
        shaft = occ.addCylinder(5, 5, 5, 10, 20, 20, 4)
        sleeve = occ.addCylinder(7, 9, 9, 3, 6, 6, 6)
        occ.cut([(3, sleeve)], [(3, shaft)], removeTool=False)
        occ.addBox(50, 0, 0, 2, 3, 4)

    body = solid(build)
    assert body.volume == pytest.approx(1e-9 * pi * (16 * 30 + 20 * 9), rel=1e-6)
    assert len(body.regions) == 2
    assert body.bounds[1] == pytest.approx((25e-3 / 3, 115e-3 / 3))
    assert "Left out of the drawing" in body._shape.remarks[0]


def test_a_solid_with_a_cavity(solid):
    body = solid(lambda occ: occ.cut([(3, occ.addTorus(0, 0, 0, 30, 10))], [(3, occ.addTorus(0, 0, 0, 30, 4))]))
    solution = fh.Problem(body, fh.Material(1), [fh.HeatFlux("e2", 1), fh.Temperature("e1", 0)]).solve()
    assert body.volume == pytest.approx(2e-9 * pi**2 * 30 * 84, rel=1e-6)
    assert solution.heat_flow("e1") == pytest.approx(-4e-6 * pi**2 * 30 * 4, rel=1e-4)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (
            lambda occ: occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 50, 10))], [(3, occ.addBox(8, -1, 10, 5, 2, 9))]),
            r"no body of revolution: at r = .* is (2|1\.9\d) mm",
        ),
        (lambda occ: occ.addDisk(0, 0, 0, 1, 1), "no solid"),
    ],
    ids=["keyway", "face"],
)
def test_refused_solids(solid, build, cause):
    with pytest.raises(fh.InputError, match=cause):
        solid(build)


@pytest.mark.parametrize(("name", "axis"), [("pulley.step", None), ("pulley.dxf", "x")])
def test_a_drawing_that_an_editor_has_saved_again(tmp_path, name, axis):
    (tmp_path / name).write_bytes((SAMPLES / name).read_text().replace("\n", "  \r").encode("utf-16"))
    volumes = [fh.Body.from_file(folder / name, axis=axis).volume for folder in (tmp_path, SAMPLES)]
    assert volumes[0] == volumes[1]


def test_gmsh_is_not_waited_for_without_end(monkeypatch):
    monkeypatch.setattr(gmsh_apart, "PATIENCE", 1e-3)
    with pytest.raises(fh.InputError, match="did not finish"):
        fh.Body.from_file(SAMPLES / "pulley.step")


def test_check_starts_a_case_that_runs(tmp_path, capsys):
    assert main(["check", str(SAMPLES / "pulley.dxf"), "--axis", "x", "--out", str(tmp_path)]) == 0
    (tmp_path / "case.toml").write_text(capsys.readouterr().out, encoding="utf-8")
    assert (tmp_path / "pulley-check.png").exists()
    assert 20 < fh.load_case(tmp_path / "case.toml").solve().mean() < 200


def test_check_draws_what_it_cannot_understand(tmp_path, capsys):
    assert main(["check", str(SAMPLES / "pulley.dxf"), "--out", str(tmp_path)]) == 2
    assert "centre line lies along x" in capsys.readouterr().err
    assert (tmp_path / "pulley-check.png").exists()
