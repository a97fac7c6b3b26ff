"""Make the sample meshes and drawings, in millimetres: python meshes/make.py"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager
from math import pi, tan
from pathlib import Path

import ezdxf
import gmsh

Point = tuple[float, float]


def lines(points: Sequence[Point]) -> list[int]:
    """Straight curves round a polygon; curve i starts at point i."""
    tags = [gmsh.model.geo.addPoint(r, z, 0) for r, z in points]
    return [gmsh.model.geo.addLine(a, b) for a, b in zip(tags, tags[1:] + tags[:1], strict=True)]


def name(regions: dict[str, list[int]], surfaces: dict[str, list[int]]) -> None:
    """Fill each region's loop of curves, and make the physical groups."""
    geo = gmsh.model.geo
    faces = {region: [geo.addPlaneSurface([geo.addCurveLoop(loop)])] for region, loop in regions.items()}
    geo.synchronize()
    for dimension, groups in ((1, surfaces), (2, faces)):
        for label, tags in groups.items():
            gmsh.model.addPhysicalGroup(dimension, tags, name=label)


def brake_disc() -> None:
    """A solid friction ring, 12 mm thick, on its hat."""
    hat = [(80, 12), (80, 40), (32, 40), (32, 34), (74, 34), (74, 0)]
    edge = lines([(90, 0), (140, 0), (140, 12), (90, 12), *hat])
    surfaces = {"inboard": edge[:1], "rim": edge[1:2], "outboard": edge[2:3], "bore": edge[6:7], "hub": edge[7:8]}
    name({"disc": edge}, {**surfaces, "hat": edge[3:6] + edge[8:]})
    gmsh.option.setNumber("Mesh.MeshSizeMax", 8)


def turbine_disc() -> None:
    """A thick hub, a web between two circular arcs, and a rim. The elements are curved."""
    geo = gmsh.model.geo
    half = [(50, 40), (80, 40), (230, 15), (250, 15)]
    ring = [geo.addPoint(r, z, 0) for r, z in [*((r, -z) for r, z in half), *half[::-1]]]
    # Each centre is equally far from (80, 40) and (230, 15), or from their mirror images.
    centres = {1: geo.addPoint(195, -267.5, 0), 5: geo.addPoint(195, 267.5, 0)}
    edge = [
        geo.addCircleArc(a, centres[i], b) if i in centres else geo.addLine(a, b)
        for i, (a, b) in enumerate(zip(ring, ring[1:] + ring[:1], strict=True))
    ]
    name({"disc": edge}, {"front": edge[:3], "rim": edge[3:4], "back": edge[4:7], "bore": edge[7:]})
    gmsh.option.setNumber("Mesh.MeshSizeMax", 20)
    gmsh.option.setNumber("Mesh.ElementOrder", 2)


def coated_roll() -> None:
    """A hollow core with a 2 mm coating."""
    edge = lines([(40, 0), (98, 0), (100, 0), (100, 50), (98, 50), (40, 50)])
    bond = gmsh.model.geo.addLine(2, 5)
    surfaces = {"bottom": edge[:2], "outer": edge[2:3], "top": edge[3:5], "inner": edge[5:]}
    name({"core": [edge[0], bond, *edge[4:]], "coat": [*edge[1:4], -bond]}, surfaces)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 10)


# A pulley on its hub, as (r, z). The fillet of 6 mm runs from the sixth point to the seventh, about (36, 18).
PULLEY = [(15, 0), (90, 0), (90, 30), (82, 30), (82, 12), (36, 12), (30, 18), (30, 45), (15, 45)]


def pulley_solid(path: Path) -> None:
    """Its axis is parallel to x, and off the origin."""
    occ = gmsh.model.occ
    ring = [occ.addPoint(z, r, 0) for r, z in PULLEY]
    edge = [
        occ.addCircleArc(a, occ.addPoint(18, 36, 0), b) if i == 5 else occ.addLine(a, b)
        for i, (a, b) in enumerate(zip(ring, ring[1:] + ring[:1], strict=True))
    ]
    made = occ.revolve([(2, occ.addPlaneSurface([occ.addCurveLoop(edge)]))], 0, 0, 0, 1, 0, 0, 2 * pi)
    occ.translate([each for each in made if each[0] == 3], 0, 200, 50)
    for dimension in (2, 1, 0):
        occ.remove(occ.getEntities(dimension))  # What the solid needs stays.
    occ.synchronize()
    gmsh.write(str(path))


def pulley_drawing(path: Path) -> None:
    """A half section about the x axis, with a centre line and a label."""
    drawing = ezdxf.new(setup=["linetypes"], units=4)
    space = drawing.modelspace()
    space.add_lwpolyline([(z, r, tan(pi / 8) * (i == 5)) for i, (r, z) in enumerate(PULLEY)], "xyb", close=True)
    space.add_line((-5, 0), (50, 0), dxfattribs={"linetype": "CENTER"})
    space.add_text("Pulley").set_placement((0, 95))
    drawing.saveas(path)


@contextmanager
def session() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield
    finally:
        gmsh.finalize()


def make(folder: Path) -> None:
    sections: list[Callable[[], None]] = [brake_disc, turbine_disc, coated_roll]
    for section in sections:
        with session():
            section()
            gmsh.model.mesh.generate(2)
            gmsh.write(str(folder / f"{section.__name__}.msh"))
    with session(), chdir(folder):  # A STEP file records the name that it is written under.
        pulley_solid(Path("pulley.step"))
    pulley_drawing(folder / "pulley.dxf")


if __name__ == "__main__":
    make(Path(__file__).parent)
