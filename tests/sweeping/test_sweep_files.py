import math
from pathlib import Path

import meshio
import numpy as np
import pytest

import femheat as fh
from tests.support.sweeps import TUBE, Inline, column, tube

pytestmark = pytest.mark.usefixtures("no_plot")


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def elsewhere():
    """An executor for whose workers the folder "private" is gone."""
    return Inline(lambda calls: calls or Path("private").rename("gone"))


def test_files_travel_wherever_they_are():
    write("private/cases/tube.toml", TUBE.replace("outer = 2", 'outer = { file = "../profile.csv" }'))
    write("private/profile.csv", "r,z\n2,0\n2,0.5\n")
    for name, flux in [("cases/log.csv", 20), ("log.csv", 30), ("far/log.csv", 40)]:
        write(f"private/{name}", f"0,0\n1,{flux}\n")
    write("private/cases/empty.csv", "")
    logs = ["log.csv", "..\\log.csv", Path("private/far/log.csv").absolute(), "absent.csv", "empty.csv"]
    result = fh.sweep("private/cases/tube.toml", {"boundary.2.heat_flux.file": logs}, executor=elsewhere())
    assert column(result) == [tube(flux=20), tube(flux=30), tube(flux=40), None, None]
    assert "absent.csv: The file cannot be read" in result.rows[3]["message"]
    assert result.rows[4]["message"].startswith("[[boundary]] 2: heat_flux: empty.csv: ")


def write_ring(name, outer):
    points = np.array([[1, 0], [outer, 0], [outer, 0.5], [1, 0.5]])
    cells = [("line", [[3, 0], [1, 2]]), ("quad", [[0, 1, 2, 3]])]
    meshio.Mesh(points, cells, cell_data={"gmsh:physical": [[4, 5], [6]]}).write(name)


def test_a_mesh_travels_with_the_file_that_holds_its_numbers():
    meshed = TUBE.replace("z = [0, 0.5]\ninner = 1\nouter = 2", 'mesh = "ring.xdmf"')
    write("private/tube.toml", meshed.replace('"inner"', '"4"').replace('"outer"', '"5"'))
    write_ring("private/ring.xdmf", 2)
    index = Path("private/ring.xdmf").read_text()
    assert column(fh.sweep("private/tube.toml", {"title": "a"}, executor=elsewhere())) == [tube()]
    write_ring("gone/ring.xdmf", 3)
    assert Path("gone/ring.xdmf").read_text() == index
    result = fh.sweep("gone/tube.toml", {"title": "a"}, executor=Inline())
    assert column(result, "max") == pytest.approx([30 * math.log(3)], rel=1e-3)
    Path("gone/ring.h5").unlink()
    with pytest.raises(fh.InputError, match=r"ring\.xdmf: The file cannot be read"):
        fh.sweep("gone/tube.toml", {"title": "a"}, executor=Inline())


def test_a_deck_travels_with_what_it_includes():
    write("private/tube.toml", TUBE.replace("z = [0, 0.5]\ninner = 1\nouter = 2", 'mesh = "ring.inp"'))
    write("private/mesh/nodes.inp", "*Node\n1, 1, 0\n2, 2, 0\n3, 2, 0.5\n4, 1, 0.5\n")
    cards = "*Element, type=CAX4\n1, 1, 2, 3, 4\n*Surface, name=inner\n1, S4\n*Surface, name=outer\n1, S2\n"
    write("private/ring.inp", "*Include, input=mesh/nodes.inp\n" + cards)
    assert column(fh.sweep("private/tube.toml", {"title": "a"}, executor=elsewhere())) == [tube()]
