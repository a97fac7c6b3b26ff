"""A name in a mesh gives a surface, a region or a warning, whatever the format."""

import meshio
import numpy as np
import pytest
import skfem

import femheat as fh

# The square 0 < r < 1, 0 < z < 1 in two triangles. Node 5 is in neither.
POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 2, 0]]


def read_msh(folder, groups, save_all=False):
    """`groups` has the lines of each name, besides the rim."""
    groups = {"rim": ["2 3"], **groups}
    names = [f'1 {tag} "{name}"' for tag, name in enumerate(groups, 1)]
    rows = [f"1 2 {tag * (not save_all)} 1 {ends}" for tag, lines in enumerate(groups.values(), 1) for ends in lines]
    rows += ["2 2 0 1 1 2 3", "2 2 0 1 1 3 4"]
    blocks = {
        "PhysicalNames": names,
        "Nodes": [f"{n} {x} {y} {z}" for n, (x, y, z) in enumerate(POINTS, 1)],
        "Elements": [f"{n} {row}" for n, row in enumerate(rows, 1)],
    }
    text = "".join("\n".join([f"${key}", str(len(each)), *each, f"$End{key}\n"]) for key, each in blocks.items())
    (folder / "square.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + text)
    return fh.Body.from_file(folder / "square.msh")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [(["1 3"], "inside the body"), (["1 4"], "on the axis"), (["3 5"], "not edges"), ([], "no element or edge")],
)
def test_the_warning_reaches_the_user(tmp_path, lines, cause):
    body = read_msh(tmp_path, {"bore": lines})
    assert body.surfaces == ("rim",)
    with pytest.warns(fh.FemheatWarning, match=f"'bore'; .*{cause}"):
        fh.Problem(body, fh.Material(1), [fh.Temperature("rim", 0)]).solve()


def test_a_surface_that_is_partly_adrift_is_kept(tmp_path):
    body = read_msh(tmp_path, {"top": ["3 4", "3 5"]})
    assert body.surfaces == ("rim", "top")
    assert "'top'; only in part" in body._shape.remarks[0]


def test_the_axis_may_be_named(tmp_path):
    body = read_msh(tmp_path, {"Axis": ["1 4"], "symmetry": ["1 4"], "4": ["1 4"], "skin": ["1 4", "1 2"]})
    assert (body.surfaces, body._shape.remarks) == (("rim", "skin"), ())


def test_many_names_make_one_short_warning(tmp_path):
    (note,) = read_msh(tmp_path, {f"cut{n}": ["1 3"] for n in range(50)})._shape.remarks
    assert "'cut7' and 42 more;" in note


def test_groups_lost_to_save_all(tmp_path):
    with pytest.raises(fh.InputError, match=r"no element is in one.*Mesh\.SaveAll = 0"):
        read_msh(tmp_path, {}, save_all=True)


def test_groups_of_salome(tmp_path):
    cells = [("line", [[1, 2], [0, 2]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    mesh = meshio.Mesh(
        np.array(POINTS, float), cells, {"point_tags": np.array([0, 0, 1, 1, 0])}, {"cell_tags": [[-1, -2], [0, 0]]}
    )
    mesh.cell_tags, mesh.point_tags = {-1: ["rim"], -2: ["cut"], -3: ["void"]}, {1: ["top", "rim"]}
    mesh.write(tmp_path / "square.med")
    body = fh.Body.from_file(tmp_path / "square.med")
    middles = {
        name: body._shape.section.middles[tuple(rows.T)].tolist() for name, rows in body._shape.section.surfaces.items()
    }
    assert middles == {"rim": [[1, 0.5]], "top": [[0.5, 1]]}
    assert [note.split("'")[1] for note in body._shape.remarks] == ["void", "cut"]


def test_groups_of_scikit_fem():
    mesh = skfem.MeshTri().refined(1).with_defaults()
    body = fh.Body.from_mesh(mesh.with_boundaries({"cut": lambda x: x[0] == 0.5}, boundaries_only=False))
    (note,) = body._shape.remarks
    assert "mesh: 'cut'; edges inside" in note
