"""STEP files, made here with OpenCASCADE, against closed forms; and the sample drawings."""

import re
from math import cos, pi, sin
from pathlib import Path

import numpy as np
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
    def read(build, edit=str, **keys):
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            build(gmsh.model.occ)
            gmsh.model.occ.synchronize()
            gmsh.write(str(tmp_path / "part.step"))
        finally:
            gmsh.finalize()
        (tmp_path / "part.step").write_text(edit((tmp_path / "part.step").read_text()))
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
            r"no body of revolution: at r = .* is (2|1\.9\d) mm.* round = .largest.",
        ),
        (lambda occ: occ.addDisk(0, 0, 0, 1, 1), "no solid"),
        (lambda occ: occ.addBox(0, 0, 0, 1, 2, 3), "none of its curved faces is round"),
    ],
    ids=["keyway", "face", "box"],
)
def test_refused_solids(solid, build, cause):
    with pytest.raises(fh.InputError, match=cause):
        solid(build)


def face(occ, corners):
    points = [occ.addPoint(*each) for each in corners]
    return [
        (
            2,
            occ.addPlaneSurface(
                [occ.addCurveLoop([occ.addLine(points[i - 1], each) for i, each in enumerate(points)])]
            ),
        )
    ]


def flange(occ, degrees=360):
    """Of 30,000 π mm³, when whole."""
    section = face(occ, [(r, 0, z) for r, z in [(10, 0), (50, 0), (50, 10), (20, 10), (20, 30), (10, 30)]])
    return [each for each in occ.revolve(section, 0, 0, 0, 0, 0, 1, np.radians(degrees)) if each[0] == 3]


def rod(occ, r, bottom, top, x=0, y=0):
    return [(3, occ.addCylinder(x, y, bottom, 0, 0, top - bottom, r))]


def box(occ, *place):
    return [(3, occ.addBox(*place))]


def hexagon(occ, r, z):
    return face(occ, [(r * cos(0.1 + n * pi / 3), r * sin(0.1 + n * pi / 3), z) for n in range(6)])


def holes(occ, count, r, first=0.0):
    angles = first + 2 * pi * np.arange(count) / count
    return [hole for a in angles for hole in rod(occ, 4, -1, 11, r * cos(a), r * sin(a))]


def askew(build):
    def moved(occ):
        build(occ)
        occ.rotate(occ.getEntities(3), 3, -70, 12, 1, 2, 0.5, 0.9)

    return moved


@pytest.mark.parametrize("degrees", [5, 90, 180, 270])
def test_a_sector_stands_for_the_whole_turn(solid, degrees):
    body = solid(askew(lambda occ: flange(occ, degrees)))
    assert body.volume == pytest.approx(30000e-9 * pi)
    assert f"sector of {degrees}°" in body._shape.remarks[0]


def test_a_solid_whose_faces_are_all_splines(solid):
    """OpenCASCADE's own volume of it is about 1 % off."""
    body = solid(lambda occ: occ.affineTransform(flange(occ), np.eye(4)[:3].ravel()))
    assert body.volume == pytest.approx(30000e-9 * pi, rel=1e-6)


def test_a_pad_on_a_disc_is_not_made_a_ring(solid):
    def build(occ):
        flange(occ)
        occ.revolve(face(occ, [(30, 0, 10), (45, 0, 10), (45, 0, 15), (30, 0, 15)]), 0, 0, 0, 0, 0, 1, pi / 2)

    body = solid(build, round="largest")
    assert body.volume == pytest.approx(30000e-9 * pi)
    assert "has no effect" in body._shape.remarks[0]
    assert "Left out" in body._shape.remarks[1]


def prism(occ, base, height):
    return [each for each in occ.extrude(base, 0, 0, height) if each[0] == 3]


def twisted_head(occ):
    """Its six edges are helices, as on a helical gear."""
    rings = [[occ.addPoint(10 * cos(a), 10 * sin(a), z) for a in z / 9 + np.arange(6) * pi / 3] for z in range(8)]
    wires = [occ.addWire([occ.addLine(ring[i - 1], ring[i]) for i in range(6)]) for ring in rings]
    occ.cut(occ.addThruSections(wires), rod(occ, 5, -1, 9))


def vented(occ):
    vanes = [vane for a in np.arange(7) * 2 * pi / 7 for vane in rod(occ, 4, 10, 15, 40 * cos(a), 40 * sin(a))]
    occ.fuse(flange(occ), vanes + occ.cut(rod(occ, 50, 15, 20), rod(occ, 30, 15, 20))[0])


STRAYING = {  # with the volume over π in mm³ that each sweeps
    "keyway": (lambda occ: occ.cut(rod(occ, 10, 0, 50), box(occ, 7, -3, 10, 5, 6, 20)), 5000),
    "flat from end to end": (lambda occ: occ.cut(rod(occ, 10, 0, 50), box(occ, 6, -20, -1, 5, 40, 60)), 5000),
    "cross hole": (lambda occ: occ.cut(rod(occ, 10, 0, 50), [(3, occ.addCylinder(0, -20, 9, 0, 40, 0, 3))]), 5000),
    "hexagon head": (lambda occ: occ.fuse(rod(occ, 5, 0, 40), prism(occ, hexagon(occ, 10, 40), 7)), 1700),
    "eccentric": (lambda occ: occ.fuse(rod(occ, 10, 0, 100), rod(occ, 14, 40, 50, 1.2, 1.6)), 11560),
    "holes in every cut": (lambda occ: occ.cut(flange(occ), holes(occ, 18, 27) + holes(occ, 18, 40, pi / 18)), 30000),
    "quarter with holes": (lambda occ: occ.cut(flange(occ, 90), holes(occ, 8, 38)), 30000),
    "split ring": (lambda occ: flange(occ, 340), 30000),
    "helical": (twisted_head, 525),
    "vented disc": (vented, 30000 + 5 * (44**2 - 36**2) + 5 * 1600),
}


@pytest.mark.parametrize("name", STRAYING)
def test_a_solid_that_strays_is_refused_or_made_round(solid, name):
    build, volume = STRAYING[name]
    with pytest.raises(fh.InputError, match=r'no body of revolution.* round = "largest"'):
        solid(askew(build))
    body = solid(askew(build), round="largest")
    assert body.volume == pytest.approx(1e-9 * pi * volume, rel=1e-4)
    assert "adds a volume of" in body._shape.remarks[-1]


def test_a_channel_stays_when_its_inlet_is_filled(solid):
    def build(occ):
        occ.cut(rod(occ, 50, 0, 30), [(3, occ.addTorus(0, 0, 15, 30, 5)), (3, occ.addCylinder(30, 0, 15, 30, 0, 0, 2))])

    assert solid(build, round="largest").volume == pytest.approx(1e-9 * pi * (75000 - 1500 * pi))


def test_round_in_a_case_file_gives_the_volume_that_it_adds(solid, tmp_path, capsys):
    solid(lambda occ: occ.cut(flange(occ), holes(occ, 4, 35)), round="largest")
    case = 'body = {drawing = "part.step", round = "largest"}\nmaterial = {conductivity = 1}\n'
    (tmp_path / "case.toml").write_text(case + 'boundary = [{on = "all", temperature = "z"}]\n')
    assert main(["check", str(tmp_path / "case.toml"), "--out", str(tmp_path)]) == 0
    assert f"{640e-9 * pi:.3g}" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "value", "cause"), [("pulley.dxf", "largest", "Only a STEP"), ("pulley.step", "mean", "largest")]
)
def test_round_is_refused_where_it_cannot_act(name, value, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_file(SAMPLES / name, round=value)


@pytest.mark.parametrize("names", [("Shaft 3/4", "Hub 1-1/4"), ("a/* b", "it's c/d/"), ("Ring", "Ring")])
def test_names_are_kept_whole(solid, names):
    def rename(text):
        text = text.replace("DATA;", "DATA; /* the designer's parts */")
        for number, name in enumerate(names, 1):
            text = re.sub(
                rf"'Open CASCADE STEP translator [\d.]+ \d+\.{number}'", "'" + name.replace("'", "''") + "'", text
            )
        return text

    body = solid(lambda occ: (rod(occ, 10, 0, 30), occ.cut(rod(occ, 20, 0, 30), rod(occ, 10, 0, 30))), rename)
    assert body.regions == tuple(dict.fromkeys(names))
    assert any("one region" in each for each in body._shape.remarks) == (len(body.regions) == 1)
    assert body._shape.origin == "part.step in mm, turned about its z axis"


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
