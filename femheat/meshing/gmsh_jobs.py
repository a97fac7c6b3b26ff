"""What `gmsh_apart` runs: python -m femheat.meshing.gmsh_jobs JOB GIVEN MADE"""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing import swept
from femheat.meshing.gmsh_apart import REFUSED
from femheat.meshing.solids import ALONG_EDGE, MOST_FACES, MOST_SOLIDS, TOO_MANY, Solid, Turned, best_axis
from femheat.model.curves import traced

MOST_BYTES = 4e9
RULED = ("Plane", "Cylinder", "Cone")  # Their edges tell most of what there is to know.
SIMPLE = (*RULED, "Sphere", "Torus")
NUDGES = (0.0, 1e-5, -0.01, 0.013)  # of the span. OpenCASCADE may fail to cut along a seam.
MOST_CUTS = 12  # that are united to fill a solid
AROUND = 23  # angles at which a solid is probed for a place to cut: a prime, so as not to meet only holes

Faces = list[tuple[int, int]]  # gmsh's dimensions and tags


def mesh(given: str, made: str) -> None:
    """Any mesh that gmsh can read, in its format 4.1."""
    gmsh.merge(given)
    for name, value in (("MshFileVersion", 4.1), ("SaveAll", 1), ("Binary", 1)):
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(made)


def step(given: str, made: str, fills: bool = False) -> None:
    """The sections, in millimetres, of the solids that share the axis of the largest."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.model.occ.importShapes(given, format="step")
    gmsh.model.occ.synchronize()
    tags, faces = gmsh.model.getEntities(3), len(gmsh.model.getEntities(2))
    if not tags:
        raise InputError(f"The file has no solid, but {faces} loose face(s). Export the part as a solid.")
    if len(tags) > MOST_SOLIDS or faces > MOST_FACES:
        raise InputError(TOO_MANY)
    solids = [_solid(tag, number) for number, (_, tag) in enumerate(tags, 1)]
    largest = max(solids, key=lambda each: each.volume)
    main = Turned(largest, best_axis(largest, solids))
    try:
        parts = {largest.tag: _part(main, fills)}
    except InputError as fault:
        which = "The solid" if len(solids) == 1 else f"The largest of its {len(solids)} solids, {largest.name!r},"
        raise InputError(f"{which} {fault}") from None
    others = [Turned(each, main.axis) for each in solids if each is not largest]
    for other in sorted(others, key=lambda each: each.has_round_face):
        if other.goes_round or other.is_cut_like(main):  # A pad or a key is no sector of a ring.
            with suppress(InputError):  # It is named among those that are left out.
                parts[other.solid.tag] = _part(other, fills)
        gmsh.model.occ.remove([(3, other.solid.tag)], recursive=True)  # Each cut takes time for all that is there.
    found = {
        "parts": [parts[each.tag] for each in solids if each.tag in parts],
        "left_out": [each.name for each in solids if each.tag not in parts],
        "axis": np.array(main.axis).tolist(),
    }
    Path(made).write_text(json.dumps(found), encoding="utf-8")


def _solid(tag: int, number: int) -> Solid:
    occ = gmsh.model.occ
    name = gmsh.model.getEntityName(3, tag).rpartition("/")[2].strip()
    name = f"part {number}" if not name or name.startswith("Open CASCADE") else name
    centre, inertia = np.array(occ.getCenterOfMass(3, tag)), np.reshape(occ.getMatrixOfInertia(3, tag), (3, 3))
    samples = (np.concatenate(each) for each in zip(*_samples(tag), strict=True))
    return Solid(tag, name, abs(occ.getMass(3, tag)), centre, inertia, *samples)


def _samples(tag: int) -> Iterator[tuple[Floats, ...]]:
    """Along the edges of each face, and on a grid within it."""
    model = gmsh.model
    for _, face in model.getBoundary([(3, tag)], oriented=False):
        places, edges = list[Floats](), list[int]()
        for edge in dict.fromkeys(abs(each) for _, each in model.getBoundary([(2, face)], False, False)):
            if model.occ.getMass(1, edge) > 0:
                places += list(
                    np.reshape(model.reparametrizeOnSurface(1, edge, _along(edge, ALONG_EDGE), face), (-1, 2))
                )
                edges += [edge] * ALONG_EDGE
        low, high = np.array(model.getParametrizationBounds(2, face))
        count = 3 if model.getType(2, face) in RULED else 6
        shares = (np.arange(count) + 0.43) / count
        grid = low + np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2) * (high - low)
        places += [each for each in grid if model.isInside(2, face, each, parametric=True)]
        if places:
            yield (
                np.reshape(model.getValue(2, face, np.ravel(places)), (-1, 3)),
                np.reshape(model.getNormal(face, np.ravel(places)), (-1, 3)),
                np.full(len(places), abs(model.occ.getMass(2, face)) / len(places)),
                np.full(len(places), face),
                np.array(edges + [0] * (len(places) - len(edges))),
            )


def _along(edge: int, count: int, inset: float = 1e-7) -> Floats:
    """Values of its parameter. At the very ends, a face may have no normal."""
    (start,), (end,) = gmsh.model.getParametrizationBounds(1, edge)
    return start + np.linspace(inset, 1 - inset, count) * (end - start)


def _on(edge: int, places: Floats) -> Floats:
    return np.reshape(gmsh.model.getValue(1, edge, places), (-1, 3))


def _part(turned: Turned, fills: bool) -> dict[str, Any]:
    """An error goes on from the name of the solid."""
    if not turned.has_round_face:
        raise InputError("is no body of revolution: none of its curved faces is round. Give the section as an outline.")
    if not fills:
        _check_round(turned, *turned.stray_from_round_faces(), slack=10)
    lines = _largest_section(turned) if fills else _outline(turned, _cut(turned, turned.clear_angle()))
    gap, place = turned.stray_from(lines)
    if not fills:
        _check_round(turned, gap, place, slack=1)
    return {
        "name": turned.solid.name,
        "volume": turned.solid.volume,
        "has_splines": any(
            gmsh.model.getType(2, face) not in SIMPLE for face in np.unique(turned.solid.faces).tolist()
        ),
        "share": turned.span / (2 * np.pi) if turned.is_sector else 1.0,
        "is_filled": gap > turned.near,
        "lines": [each.tolist() for each in lines],
        "on_round": [not fills or swept.meets_a_round_face(turned, each) for each in lines],
    }


def _check_round(turned: Turned, gap: float, place: Floats, slack: float) -> None:
    if gap > slack * turned.near:
        raise InputError(
            f"is no body of revolution: at r = {place[0]:.4g} mm, z = {place[1]:.4g} mm its surface is {gap:.3g} mm, "
            f'or {100 * gap / turned.solid.size:.2g} % of its size, from round. Set round = "largest" to fill its '
            "holes, keyways and flats, or give the section as an outline."
        )


def _largest_section(turned: Turned) -> list[Floats]:
    """Lines [r, z] round all that it sweeps as it turns: cuts are united until they hold every point of it."""
    faces = _cut(turned, turned.clear_angle())
    for corners in swept.thread_bands(turned):
        faces = _united(turned, faces, _polygon(turned, corners, 0.0))
    for _ in range(MOST_CUTS):
        lines = _outline(turned, faces)
        if (angle := _next_angle(turned, lines)) is None:
            return lines
        faces = _united(turned, faces, _cut(turned, angle))
    raise InputError(
        "cannot be made a body of revolution, since its section changes all the way round, as at a twisted blade. "
        "Remove that in the CAD program, or give the section as an outline."
    )


def _next_angle(turned: Turned, lines: list[Floats]) -> float | None:
    """That of a cut which holds something that the lines lack."""
    if (missed := swept.furthest_outside(turned, lines)) is None:
        angles = (_amid_material(turned, place, 0.0) for place in swept.unsampled(turned, lines))
        return next((each for each in angles if each is not None), None)
    point = turned.solid.points[missed]
    if edge := int(turned.solid.edges[missed]):
        points = _on(edge, _along(edge, 1025))
        gaps = swept.beyond(turned.axis.meridian(points), lines)
        furthest = np.flatnonzero(gaps >= gaps.max() - 1e-6 * turned.near)
        point = points[furthest[len(furthest) // 2]]
    own = float(turned.axis.angles(point))
    amid = _amid_material(turned, turned.axis.meridian(point), own)
    return own if amid is None else amid


def _amid_material(turned: Turned, place: Floats, start: float) -> float | None:
    """The middle of the longest stretch of the circle through [r, z] that lies in the solid."""
    angles = start + 2 * np.pi * (np.arange(AROUND) + 0.5) / AROUND
    inside = [gmsh.model.isInside(3, turned.solid.tag, turned.axis.point(place, each)) for each in angles]
    runs = np.split(np.arange(AROUND), np.flatnonzero(np.diff(inside)) + 1)
    longest: list[int] = max((each.tolist() for each in runs if inside[each[0]]), key=len, default=[])
    return float(angles[longest[len(longest) // 2]]) if longest else None


def _united(turned: Turned, faces: Faces, more: Faces) -> Faces:
    gmsh.option.setNumber("Geometry.ToleranceBoolean", turned.near / 100)
    faces = gmsh.model.occ.fuse(faces, more)[0]
    gmsh.option.setNumber("Geometry.ToleranceBoolean", 0)
    return faces


def _polygon(turned: Turned, corners: Floats, angle: float) -> Faces:
    occ = gmsh.model.occ
    points = [occ.addPoint(*turned.axis.point(each, angle)) for each in corners]
    return [
        (2, occ.addPlaneSurface([occ.addCurveLoop([occ.addLine(*ends) for ends in pairwise([*points, points[0]])])]))
    ]


def _cut(turned: Turned, angle: float) -> Faces:
    """Its half section at that angle, turned back to the angle 0."""
    occ, axis, size = gmsh.model.occ, turned.axis, turned.solid.size
    (_, bottom), (outer, top) = turned.places.min(axis=0) - size, turned.places.max(axis=0) + size
    for tried in angle + turned.span * np.array(NUDGES):
        plane = _polygon(turned, np.array([(0, bottom), (outer, bottom), (outer, top), (0, top)]), tried)
        with suppress(Exception):  # gmsh raises nothing more specific.
            found = occ.intersect(plane, [(3, turned.solid.tag)], removeTool=False)[0]
            if faces := [each for each in found if each[0] == 2]:
                copies = occ.copy(faces)  # They may share edges with the solid, which must stay where it is.
                occ.rotate(copies, *axis.origin, *axis.along, -tried)
                return copies
    raise InputError("cannot be cut by OpenCASCADE. Repair it, or give its section as a DXF file.")


def _outline(turned: Turned, faces: Faces) -> list[Floats]:
    def meridian(edge: int, places: Floats) -> Floats:
        return turned.axis.meridian(_on(edge, places))

    gmsh.model.occ.synchronize()
    edges = [abs(edge) for _, edge in gmsh.model.getBoundary(faces, oriented=False)]
    return [traced(partial(meridian, edge), _along(edge, 9, inset=0), turned.solid.size) for edge in edges]


JOBS: dict[str, Callable[[str, str], None]] = {"mesh": mesh, "step": step, "filled step": partial(step, fills=True)}


def main(job: str, given: str, made: str) -> int:
    gmsh.initialize(["femheat", "-v", "0", "-noenv", "-nolocale"], readConfigFiles=False)
    gmsh.option.setNumber("General.AbortOnError", 2)
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # A lower limit holds already.
            resource.setrlimit(resource.RLIMIT_DATA, (int(MOST_BYTES),) * 2)
    try:
        JOBS[job](given, made)
    except Exception as fault:  # gmsh raises nothing more specific.
        cause = str(fault).replace(f"'{given}'", "").strip()[:200]
        text = (
            str(fault) if isinstance(fault, InputError) else f"gmsh cannot read it ({cause}). Export or copy it again."
        )
        Path(made).write_text(text, encoding="utf-8")
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
