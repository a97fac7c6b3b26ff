"""Mesh files, written by gmsh and meshio or typed here, against closed forms."""

import random
import runpy
import tomllib
from math import asin, hypot, log, pi
from pathlib import Path

import meshio
import numpy as np
import pytest

import femheat as fh
from femheat.cli import main

SAMPLES = Path(__file__).parents[2] / "meshes"
# The ring 1 < r < 3, 0 < z < 1: a quadrilateral, two triangles of opposite sense, and an unused node
MSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
3
1 1 "bore  "
2 1 "core"
2 2 "coat"
$EndPhysicalNames
$Nodes
7
1 1 0 0
2 2 0 0
3 3 0 0
4 3 1 0
5 2 1 0
6 1 1 0
9 -5 5 5
$EndNodes
$Elements
5
1 1 2 1 1 6 1
2 1 2 7 2 3 4
3 3 2 1 1 1 2 5 6
4 2 2 2 2 2 3 4
5 2 2 2 2 2 5 4
$EndElements
"""
INP = """*Heading
** Two rings, as Abaqus/CAE writes them
*Part, name=Ring
*Node
 1, 1., 0.
 2, 2., 0.
 3, 3., 0.
 4, 3., 1.
 5, 2., 1.
 6, 1., 1.
*Element, type=DCAX4
1, 1, 2, 5, 6
*Element, type=CAX3T
2, 2, 3, 4
3, 2, 4, 5
*Elset, elset=core
 1,
*Elset, elset=coat, generate
 2, 3, 1
*Elset, elset=_Picked, internal
 2,
*Solid Section, elset=CORE, material=Steel
*Solid Section, elset=coat, material=Oxide
*End Part
*Assembly, name=Assembly
*Instance, name=Ring-1, part=Ring
*End Instance
*Node
 1, 0., 0., 0.
*Nset, nset=bore, instance=Ring-1
 1, 6
*Elset, elset=_rim_S2, internal, instance=Ring-1
 2,
*Surface, type=ELEMENT, name=rim
_rim_S2, S2
*End Assembly
"""


@pytest.fixture
def read(tmp_path):
    def body(text, suffix=".msh", encoding="utf-8"):
        (tmp_path / f"ring{suffix}").write_bytes(text.encode(encoding))
        return fh.Body.from_file(tmp_path / f"ring{suffix}")

    return body


def check_ring(body, bore, rim):
    assert body.volume == pytest.approx(8 * pi)
    solution = fh.Problem(body, fh.Material(1), [fh.Temperature(bore, 0), fh.Temperature(rim, 1)]).solve()
    assert solution.temperature(1.7, 0, 0.4) == pytest.approx(log(1.7) / log(3), abs=1e-3)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\n")]
)
def test_typed_files(read, encoding, newline):
    for text, suffix, rim in ((MSH, ".msh", "7"), (INP, ".INP", "rim")):
        body = read(text.replace("coat", "Hülle").replace("\n", newline), suffix, encoding)
        assert (set(body.surfaces), body.regions) == ({"bore", rim}, ("core", "Hülle"))
        check_ring(body, "bore", rim)


def write_shell(gmsh, path, plane="xy", **options):
    """Half of a hollow sphere, 10 < R < 20, whose groups overlap, are padded, and are only numbered."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        geo = gmsh.model.geo
        corners = [(0, 0), (10, 0), (20, 0), (0, 20), (0, 10)]
        o, a, b, c, d = (geo.addPoint(r, *((z, 0) if plane == "xy" else (0, z)), 3) for r, z in corners)
        edge = [geo.addLine(a, b), geo.addCircleArc(b, o, c), geo.addLine(c, d), geo.addCircleArc(d, o, a)]
        face = geo.addPlaneSurface([geo.addCurveLoop(edge)])
        geo.synchronize()
        gmsh.model.addPhysicalGroup(1, [edge[1], edge[3]], 1, " wet ")
        gmsh.model.addPhysicalGroup(1, [edge[1]], 7)
        gmsh.model.addPhysicalGroup(1, [edge[3]], 8, "cavity")
        gmsh.model.addPhysicalGroup(2, [face], 1, "shell")
        gmsh.model.addPhysicalGroup(2, [face], 9)
        for name, value in {"ElementOrder": 2, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *((".msh", {"MshFileVersion": version, "Binary": binary}) for version in (2.2, 4.1) for binary in (0, 1)),
        (".msh", {"RecombineAll": 1, "MshFileVersion": 2.2}),
        (".msh", {"RecombineAll": 1, "RecombinationAlgorithm": 0, "SecondOrderIncomplete": 1}),
        (".msh", {"SaveAll": 1}),
        (".msh", {"plane": "xz"}),
        (".inp", {}),
        (".inp", {"RecombineAll": 1, "SecondOrderIncomplete": 1, "SaveGroupsOfNodes": 1}),
    ],
    ids=str,
)
def test_a_curved_shell_from_gmsh(gmsh, tmp_path, suffix, options):
    body = fh.Body.from_file(write_shell(gmsh, tmp_path / f"shell{suffix}", **options), unit="mm")
    assert body.volume == pytest.approx(2 * pi / 3 * 7e-6, rel=1e-5)
    outer = "7" if suffix == ".msh" else "PhysicalLine7"
    assert {each.strip("_") for each in body.surfaces} == {"wet", outer, "cavity"}
    assert body.regions == ("shell",)
    walls = [fh.Temperature("cavity", 0), fh.Temperature(outer, "1 + 50*r*cos(phi)")]
    solution = fh.Problem(body, fh.Material(1), walls).solve()
    radius = np.linspace(1, 2, 9)
    exact = 2 - 2 / radius + 0.6 * (radius - radius**-2) / 1.75
    np.testing.assert_allclose(solution.temperature(0.006 * radius, 0, 0.008 * radius), exact, atol=2e-3)


def test_cubic_elements_must_be_saved_again(gmsh, tmp_path):
    with pytest.raises(fh.InputError, match="order 1 or 2"):
        fh.Body.from_file(write_shell(gmsh, tmp_path / "shell.msh", ElementOrder=3))


@pytest.mark.parametrize(
    ("suffix", "options"),
    [(".msh", {"MshFileVersion": 4.0}), (".msh", {"MshFileVersion": 1.0}), (".vtk", {"Binary": 1})],
)
def test_gmsh_reads_what_meshio_cannot(gmsh, tmp_path, suffix, options):
    body = fh.Body.from_file(write_shell(gmsh, tmp_path / f"shell{suffix}", **options), unit="mm")
    assert body.volume == pytest.approx(2 * pi / 3 * 7e-6, rel=1e-5)


def test_a_mesh_without_names_gets_numbered_surfaces(read):
    body = read(MSH.replace('3\n1 1 "bore  "', "2").replace("1 1 2 1", "1 1 2 0").replace("2 1 2 7", "2 1 2 0"), ".msh")
    assert body.surfaces == ("e1", "e2", "e3", "e4")
    check_ring(body, "e4", "e2")


@pytest.mark.parametrize("suffix", [".med", ".vtu", ".vtk", ".xdmf", ".mesh"])
def test_other_formats(tmp_path, suffix):
    points = np.array([[1.0, 0, 0], [3, 0, 0], [3, 1, 0], [1, 1, 0]])
    key = {".med": "cell_tags", ".mesh": "medit:ref"}.get(suffix, "gmsh:physical")
    mesh = meshio.Mesh(points, [("line", [[3, 0], [1, 2]]), ("quad", [[0, 1, 2, 3]])], cell_data={key: [[4, 5], [6]]})
    mesh.cell_tags = {4: ["bore"], 5: ["rim"], 6: ["steel"]}
    mesh.write(tmp_path / f"ring{suffix}")
    check_ring(fh.Body.from_file(tmp_path / f"ring{suffix}"), *(("bore", "rim") if suffix == ".med" else "45"))


@pytest.mark.parametrize(
    ("text", "suffix", "cause"),
    [
        (MSH.replace("1 1 0 0\n", "1 -1 0 0\n"), ".msh", "crosses the axis"),
        (MSH.replace("4 3 1 0", "4 3 1 1"), ".msh", "3D mesh"),
        (MSH.replace("3 3 2 1 1", "3 4 2 1 1"), ".msh", "3D mesh: it has tetra"),
        (MSH.replace("2 2 5 4", "2 2 5 8"), ".msh", "does not define"),
        (MSH.replace("9 -5", "2000000000 -5"), ".msh", "Renumber"),
        (MSH[:-40], ".msh", "ends before"),
        ("Point(1) = {0, 0, 0};", ".msh", "not a gmsh mesh"),
        (INP.replace("DCAX4", "DC3D4"), ".inp", "3D mesh"),
        (INP.replace("*End Part", "*Include, input=more.inp\n*End Part"), ".inp", "'more.inp', which may hold"),
        ("", ".inp", "no triangles"),
        ("nonsense", ".vtu", "cannot be read as a .vtu"),
        (MSH, ".stl", "Save a drawing as .step"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(read, text, suffix, cause):
    with pytest.raises(fh.InputError, match=f"ring{suffix}: .*{cause}"):
        read(text, suffix)


def test_damaged_files_give_a_body_or_an_input_error(read, monkeypatch):
    monkeypatch.setattr("femheat.meshing.gmsh_apart.obstacle", lambda: "it would take a second for each file.")
    rng, outcomes = random.Random(4), set()
    for text, suffix in [(MSH, ".msh"), (INP, ".inp")] * 200:
        place = rng.randrange(len(text))
        try:
            outcomes.add(read(text[:place] + rng.choice(["", *"0-9.,*$e \n"]) + text[place + 1 :], suffix).volume > 0)
        except fh.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_unmerged_nodes_are_reported(read):
    """The two triangles get a node each at (3, 1), and stay joined only round the back of node 2."""
    text = MSH.replace("9 -5 5 5", "9 3 1 0\n8 2 -1 0").replace("2 2 5 4", "2 2 5 9").replace("$Nodes\n7", "$Nodes\n8")
    body = read(text.replace("$Elements\n5", "$Elements\n7\n6 2 2 2 2 1 2 8\n7 2 2 2 2 2 8 3"))
    with pytest.warns(fh.FemheatWarning, match="slit near r = 3, z = 1"):
        fh.Problem(body, fh.Material(1), [fh.Temperature("bore", 0)]).solve()


def web_volume():
    """2 x 2π ∫ r (267.5 - sqrt(R² - (r - 195)²)) dr from 80 to 230."""
    radius = hypot(115, 227.5)

    def primitive(x):
        root = (radius**2 - x**2) ** 0.5
        return -(root**3) / 3 + 195 * (x * root + radius**2 * asin(x / radius)) / 2

    return 4 * pi * (267.5 * (230**2 - 80**2) / 2 - primitive(35) + primitive(-115))


VOLUMES = {
    "brake_disc": pi * (12 * (140**2 - 80**2) + 40 * (80**2 - 74**2) + 6 * (74**2 - 32**2)),
    "turbine_disc": pi * (80 * (80**2 - 50**2) + 30 * (250**2 - 230**2)) + web_volume(),
    "coated_roll": pi * 50 * (100**2 - 40**2),
}


@pytest.mark.parametrize("name", VOLUMES)
def test_samples(name):
    body = fh.Body.from_file(SAMPLES / f"{name}.msh", "mm")
    assert body.volume == pytest.approx(1e-9 * VOLUMES[name], rel=1e-6)

    def exact(r, phi, z):
        return (r / 0.1) ** 3 * np.cos(3 * phi) + np.log(r)

    solution = fh.Problem(body, fh.Material(1), [fh.Temperature(body.surfaces, exact)]).solve()
    r, z = np.asarray(solution.basis.global_coordinates())[:, :, 0]
    assert solution.converged
    assert np.abs(solution.temperature(r, 0.1, z) - exact(r, 0.1, z)).max() <= solution.estimated_error


def test_the_samples_are_what_their_script_makes(gmsh, tmp_path):
    runpy.run_path(str(SAMPLES / "make.py"))["make"](tmp_path)
    for name in [*(f"{each}.msh" for each in VOLUMES), "pulley.step", "pulley.dxf"]:
        axis = "x" if name.endswith(".dxf") else None
        made, stored = (fh.Body.from_file(folder / name, axis=axis) for folder in (tmp_path, SAMPLES))
        assert (made.surfaces, made.regions, made.volume) == (
            stored.surfaces,
            stored.regions,
            pytest.approx(stored.volume),
        )


def test_forgotten_millimetres():
    problem = fh.Problem(fh.Body.from_file(SAMPLES / "coated_roll.msh"), fh.Material(1), [fh.Temperature("top", 0)])
    with pytest.warns(fh.FemheatWarning, match='radius of 100 m.*unit = "mm"'):
        problem.solve()


@pytest.mark.parametrize("suffix", [".msh", ".inp"])
@pytest.mark.parametrize("count", [1, 3])
def test_surfaces_without_groups_are_one_region_with_a_note(gmsh, tmp_path, suffix, count):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.fragment([(2, gmsh.model.occ.addRectangle(1 + each, 0, 0, 1, 1)) for each in range(count)], [])
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(1, [1], name="base")
        gmsh.option.setNumber("Mesh.SaveAll", 1)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / f"rings{suffix}"))
    finally:
        gmsh.finalize()
    body = fh.Body.from_file(tmp_path / f"rings{suffix}")
    assert len(body.regions) == 1
    assert any("of 3 surfaces" in each for each in body._shape.remarks) == (count == 3)


@pytest.mark.parametrize(
    ("cells", "data"),
    [
        ([[0, 1, 4, 5], [6, 2, 3, 7]], {}),
        ([[0, 1, 4], [0, 4, 5], [1, 2, 3], [1, 3, 4]], {"Material": [np.array([4, 4, 7, 7])]}),
    ],
    ids=["meshed apart", "an array that is not read"],
)
def test_other_signs_of_several_parts_draw_that_note(tmp_path, cells, data):
    points = [[r, z, 0.0] for r, z in [(1, 0), (2, 0), (3, 0), (3, 1), (2, 1), (1, 1), (2, 0), (2, 1)]]
    meshio.write_points_cells(tmp_path / "a.vtu", points, [("triangle" if data else "quad", cells)], cell_data=data)
    assert "of 2 surfaces" in fh.Body.from_file(tmp_path / "a.vtu")._shape.remarks[0]


def test_the_starting_case_keeps_names_that_a_terminal_would_not_show(tmp_path, capsys):
    name = "co\x9b\u202e\\re"
    (tmp_path / "ring\x86.msh").write_text(MSH.replace("core", name).replace("bore", "b\x81re"), encoding="utf-8")
    assert main(["check", str(tmp_path / "ring\x86.msh"), "--out", str(tmp_path)]) == 0
    case = tomllib.loads(capsys.readouterr().out)
    assert set(case["material"]) == {name, "coat"}
    assert Path(case["body"]["mesh"]).exists()
