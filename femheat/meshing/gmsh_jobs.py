"""What `gmsh_apart` runs: python -m femheat.meshing.gmsh_jobs JOB GIVEN MADE"""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.gmsh_apart import REFUSED
from femheat.model.curves import distance_to_segment, traced

MOST_BYTES = 4e9
MOST_SOLIDS, MOST_FACES = 200, 5000
GRID = (np.arange(5) + 0.43) / 5  # of a face's parameters, each way
TRUE = 1e-4  # of its size: so near to a body of revolution, a solid is one
EXACT, REWEIGHTINGS = 1e-7, 20  # a twist that is only rounding; rounds towards the least mean twist
CUTS = (0.7, 2.3, 4.1)  # radians. OpenCASCADE may fail to cut along a seam.
MOST_TRIED = 3000  # points that are held against a section


class Solid(NamedTuple):
    tag: int
    name: str
    volume: float
    centre: Floats
    points: Floats  # on its faces, with their normals
    normals: Floats
    areas: Floats  # that each stands for
    size: float

    def twist(self, origin: Floats, axis: Floats) -> Floats:
        """How far each normal passes by the axis, over the size."""
        return np.abs((self.normals * np.cross(axis, self.points - origin)).sum(axis=1)) / self.size


def mesh(given: str, made: str) -> None:
    """Any mesh that gmsh can read, in its format 4.1."""
    gmsh.merge(given)
    for name, value in (("MshFileVersion", 4.1), ("SaveAll", 1), ("Binary", 1)):
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(made)


def step(given: str, made: str) -> None:
    """The sections, in millimetres, of the solids that share the axis of the largest."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.model.occ.importShapes(given, format="step")
    gmsh.model.occ.synchronize()
    tags, faces = gmsh.model.getEntities(3), len(gmsh.model.getEntities(2))
    if not tags:
        raise InputError(f"The file has no solid, but {faces} loose face(s). Export the part as a solid.")
    if len(tags) > MOST_SOLIDS or faces > MOST_FACES:
        raise InputError(
            f"The file has more than {MOST_SOLIDS} solids or {MOST_FACES:,} faces. Export only the part that turns."
        )
    solids = [_solid(tag, number) for number, (_, tag) in enumerate(tags, 1)]
    main = max(solids, key=lambda each: each.volume)
    origin, axis = _axis(main, solids)
    parts, left_out = [], []
    for solid in solids:
        lines = _section(solid, origin, axis) if solid is main or solid.twist(origin, axis).max() < 100 * TRUE else []
        gap, place = _departure(solid, origin, axis, lines)
        if gap <= TRUE * solid.size:
            parts.append({"name": solid.name, "volume": solid.volume, "lines": [each.tolist() for each in lines]})
        elif solid is main:
            which = "The solid" if len(solids) == 1 else f"The largest of its {len(solids)} solids, {main.name!r},"
            raise InputError(
                f"{which} is no body of revolution: at r = {place[0]:.4g} mm, z = {place[1]:.4g} mm its surface is "
                f"{gap:.3g} mm, or {100 * gap / solid.size:.2g} % of its size, from that of its section turned about "
                "the best axis. Remove holes, keyways and flats in the CAD program, or give the section as an outline."
            )
        else:
            left_out.append(solid.name)
    Path(made).write_text(json.dumps({"parts": parts, "left_out": left_out}), encoding="utf-8")


def _solid(tag: int, number: int) -> Solid:
    points, normals, areas = (np.concatenate(each) for each in zip(*_samples(tag), strict=True))
    name = gmsh.model.getEntityName(3, tag).rpartition("/")[2].strip()
    name = f"part {number}" if not name or name.startswith("Open CASCADE") else name
    volume, centre = abs(gmsh.model.occ.getMass(3, tag)), np.array(gmsh.model.occ.getCenterOfMass(3, tag))
    return Solid(tag, name, volume, centre, points, normals, areas, float(np.ptp(points, axis=0).max()))


def _samples(tag: int) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Within each face, and along its edges, since a grid may miss a narrow one."""
    for _, face in gmsh.model.getBoundary([(3, tag)], oriented=False):
        low, high = np.array(gmsh.model.getParametrizationBounds(2, face))
        grid = low + np.stack(np.meshgrid(GRID, GRID), axis=-1).reshape(-1, 2) * (high - low)
        places = [each for each in grid if gmsh.model.isInside(2, face, each, parametric=True)]
        for _, edge in gmsh.model.getBoundary([(2, face)], combined=False, oriented=False):
            (start,), (end,) = gmsh.model.getParametrizationBounds(1, abs(edge))
            if gmsh.model.occ.getMass(1, abs(edge)) > 0:
                places += list(
                    np.reshape(
                        gmsh.model.reparametrizeOnSurface(1, abs(edge), start + GRID * (end - start), face), (-1, 2)
                    )
                )
        if places:
            flat = np.ravel(places)
            yield (
                np.reshape(gmsh.model.getValue(2, face, flat), (-1, 3)),
                np.reshape(gmsh.model.getNormal(face, flat), (-1, 3)),
                np.full(len(places), gmsh.model.occ.getMass(2, face) / len(places)),
            )


def _axis(main: Solid, solids: list[Solid]) -> tuple[Floats, Floats]:
    """A point and a direction: that which the normals pass nearest. A sphere's is towards its neighbour, or else z."""
    turning = np.cross(main.points - main.centre, main.normals) * np.sqrt(main.areas)[:, None]
    inertia = np.reshape(gmsh.model.occ.getMatrixOfInertia(3, main.tag), (3, 3))
    towards = [
        each.centre - main.centre for each in solids if np.abs(each.centre - main.centre).max() > TRUE * main.size
    ]
    tried = np.array(
        [*towards[:1], *np.eye(3)[::-1], *np.linalg.eigh(turning.T @ turning)[1].T, *np.linalg.eigh(inertia)[1].T]
    )
    tried /= np.linalg.norm(tried, axis=1)[:, None]
    lines = [(_origin(main, each), each * np.sign(each[np.abs(each).argmax()])) for each in tried]
    return min(lines, key=lambda each: max(np.average(main.twist(*each), weights=main.areas), EXACT))


def _origin(solid: Solid, axis: Floats) -> Floats:
    """A keyway moves the centroid off the axis, but most of the normals still pass through that."""
    origin, across = solid.centre, np.cross(solid.normals, axis)
    for _ in range(REWEIGHTINGS):
        if (twists := solid.twist(origin, axis)).max() < TRUE:
            break
        weights = np.sqrt(solid.areas / (twists + EXACT))
        misses = (across * (solid.points - origin)).sum(axis=1)
        origin = origin + np.linalg.lstsq(weights[:, None] * across, weights * misses, rcond=1e-6)[0]
    return origin


def _meridian(points: Floats, origin: Floats, axis: Floats) -> Floats:
    return np.column_stack([np.linalg.norm(np.cross(points - origin, axis), axis=1), points @ axis])


def _section(solid: Solid, origin: Floats, axis: Floats) -> list[Floats]:
    """Lines [r, z] round a half section."""
    occ, reach = gmsh.model.occ, 2 * (np.abs(solid.points - origin).max() + solid.size)
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    first /= np.linalg.norm(first)

    def on(edge: int, places: Floats) -> Floats:
        return _meridian(np.reshape(gmsh.model.getValue(1, edge, places), (-1, 3)), origin, axis)

    for angle in CUTS:
        out = np.cos(angle) * first + np.sin(angle) * np.cross(axis, first)
        corners = [
            occ.addPoint(*(origin + reach * (r * out + z * axis))) for r, z in ((0, -1), (1, -1), (1, 1), (0, 1))
        ]
        plane = occ.addPlaneSurface([occ.addCurveLoop([occ.addLine(corners[i - 1], corners[i]) for i in range(4)])])
        with suppress(Exception):  # gmsh raises nothing more specific.
            faces = occ.intersect([(2, plane)], [(3, solid.tag)], removeTool=False)[0]
            occ.synchronize()
            edges = [
                abs(edge)
                for _, edge in gmsh.model.getBoundary([each for each in faces if each[0] == 2], oriented=False)
            ]
            spans = (
                np.interp(np.arange(9), [0, 8], np.ravel(gmsh.model.getParametrizationBounds(1, each)))
                for each in edges
            )
            if lines := [traced(partial(on, edge), span, solid.size) for edge, span in zip(edges, spans, strict=True)]:
                return lines
    raise InputError(f"OpenCASCADE cannot cut the solid {solid.name!r}. Repair it, or give its section as a DXF file.")


def _departure(solid: Solid, origin: Floats, axis: Floats, lines: list[Floats]) -> tuple[float, Floats]:
    """How far its faces are from those lines turned about the axis, and where."""
    if not lines:
        return np.inf, np.zeros(2)
    points = _meridian(solid.points[np.argsort(-solid.twist(origin, axis))[:MOST_TRIED]], origin, axis)
    coarse = [np.vstack([each[: -1 : max(min(len(each) // 50, 16), 1)], each[-1]]) for each in lines]
    starts, ends = np.vstack([each[:-1] for each in coarse]), np.vstack([each[1:] for each in coarse])
    gaps = np.array([distance_to_segment(each, starts, ends).min() for each in points])
    return float(gaps.max()), points[gaps.argmax()]


def main(job: str, given: str, made: str) -> int:
    gmsh.initialize(["femheat", "-v", "0", "-noenv", "-nolocale"], readConfigFiles=False)
    gmsh.option.setNumber("General.AbortOnError", 2)
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # A lower limit holds already.
            resource.setrlimit(resource.RLIMIT_DATA, (int(MOST_BYTES),) * 2)
    try:
        {"mesh": mesh, "step": step}[job](given, made)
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
