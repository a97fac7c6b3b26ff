"""A solution at one time, and the places at which pictures look at it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, Mask, evenly_chosen
from femheat.meshing.triangles import Facets, Triangles
from femheat.model.curves import cross, lengths
from femheat.model.request import STEADY
from femheat.model.statement import Boundary
from femheat.results.reading.display import display_angles, display_mesh
from femheat.results.reading.reading import Reading
from femheat.solver.field.extremes import Extreme
from femheat.solver.field.sampling import Places

SECTION_NODES = (2000, 6000)  # about the fewest and the most: an uneven scale shows the facets of a coarser bulk
STATIONS = (120, 300)  # about the fewest and the most along a surface
BESIDE = 0.02  # of the section's size: a peak this near to a surface counts as on it
LOADED = 0.05  # of the greatest flux through any surface: where less passes, no skin is sought
SHALLOW = 0.2  # of the mean thickness below the loaded surface: a sharp corner has no room for a skin
WAVY = 0.05  # of the temperature range: a smaller swing round the circle does not define the skin
FADED = 0.1  # of the swing or the slope at the surface, where the skin ends
ZONE = 0.1  # of a smooth load's greatest value, where its zone ends
WIDEST_ZONE = 0.75  # of the circle: a smooth load that covers more has no zone
HAIR = 1e-7  # keeps a point off the corner or the face that it would otherwise lie on


@dataclass(frozen=True, eq=False)
class Strip:
    """Points [r, z] in order along a surface, with their inward normals."""

    name: str
    points: Floats
    normals: Floats

    @cached_property
    def coordinate(self) -> tuple[Floats, str]:
        """z or r where one of them runs steadily along the surface, else the distance along it; and its label."""
        steps = np.diff(self.points, axis=0)
        for column in (1, 0):
            slopes = steps[:, column] / lengths(steps)
            if abs(slopes.mean()) > 0.8 and (slopes * slopes[0] > 0).all():
                return self.points[:, column], f"{'rz'[column]} (m)"
        distance = np.append(0.0, np.cumsum(lengths(steps)))
        r, z = np.round(self.points[0], 2 - int(np.log10(distance[-1]))) + 0.0
        return distance, f"distance (m) from r = {r:g}, z = {z:g}"


@dataclass(frozen=True, eq=False)
class Spot:
    """A point of the surface, on `facet` of the scene's mesh, with its inward normal."""

    facet: int
    point: Floats
    normal: Floats

    def below(self, depths: Floats) -> Floats:
        return self.point + depths[:, None] * self.normal


@dataclass(frozen=True, eq=False)
class Scene:
    reading: Reading
    time: float

    @cached_property
    def _extremes(self) -> tuple[Extreme, ...]:
        return self.reading.extremes(np.array([self.time]))[0]

    @property
    def peak(self) -> Extreme:
        return self._extremes[1]

    def limits(self, values: Floats | None = None) -> tuple[float, float]:
        """A colour scale for the body or for `values`. It spans at least the allowed error, to hide noise."""
        low, high = (each.value for each in self._extremes) if values is None else (values.min(), values.max())
        return low, max(high, low + self.reading.outcome.allowed, low + 1e-9 * max(abs(low), 1.0))

    @cached_property
    def section(self) -> tuple[Triangles, Places]:
        return display_mesh(self.reading, [self.time], self.angles, *SECTION_NODES)

    @cached_property
    def angles(self) -> Floats:
        """From -π to π."""
        return np.union1d((display_angles(self.reading, [self.time]) + np.pi) % (2 * np.pi) - np.pi, [-np.pi, np.pi])

    def temperatures(self, where: Places | Floats, angles: Floats) -> Floats:
        """(points, angles)."""
        sampler = self.reading.sampler
        places = where if isinstance(where, Places) else sampler.locate(where)
        return sampler.temperatures_on_grid(places, angles, self.time)

    @property
    def _facets(self) -> Facets:
        return self.section[0].facets

    @cached_property
    def _sizes(self) -> Floats:
        return self._facets.lengths

    def _on_facets(self, chosen: Indices | Mask, fractions: Floats) -> tuple[Floats, Floats]:
        """The true points (facets, fractions, 2), and the inward normals there."""
        root, mesh, facets = self.reading.outcome.study.root, self.section[0], self._facets[chosen]
        points, behind, ahead = (
            root.along(mesh, facets, np.clip(fractions + step, 0, 1)) for step in (0.0, -1e-2, 1e-2)
        )
        normals = (ahead - behind)[..., ::-1] * [-1, 1]
        return points, normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    @cached_property
    def _rim(self) -> tuple[Floats, Floats]:
        """The starts and the steps of short segments all round the section."""
        pieces = int(np.clip(2000 // len(self._facets), 1, 8))
        points = self.reading.outcome.study.root.along(self.section[0], self._facets, np.linspace(0, 1, pieces + 1))
        return points[:, :-1].reshape(-1, 2), np.diff(points, axis=1).reshape(-1, 2)

    def thickness(self, point: Floats, normal: Floats) -> float:
        """How far the body reaches below a point of its surface, or a little less."""
        starts, steps = self._rim
        leaving = cross(normal, steps) > 1e-9 * lengths(steps)
        offsets, across = starts[leaving] - point, cross(normal, steps[leaving])
        depths, shares = cross(offsets, steps[leaving]) / across, cross(offsets, normal) / across
        hits = depths[(np.abs(shares - 0.5) <= 0.5 + HAIR) & (depths > 0)]
        return 0.995 * float(hits.min()) if len(hits) else 0.0

    def thicknesses(self, points: Floats, normals: Floats) -> Floats:
        return np.array([self.thickness(*each) for each in zip(points, normals, strict=True)])

    def spans(self, z: float) -> Floats:
        """(intervals, 2): the radii between which the plane at z lies in the body."""
        (starts, steps), hair = self._rim, HAIR * self.reading.outcome.study.root.size
        found = []
        for level in (z - hair, z + hair):  # A plane along a face cuts the body on one side only.
            cut = (starts[:, 1] > level) != (starts[:, 1] + steps[:, 1] > level)
            radii = np.sort(starts[cut, 0] + (level - starts[cut, 1]) / steps[cut, 1] * steps[cut, 0])
            found.append(radii[: len(radii) // 2 * 2].reshape(-1, 2))
        return max(found, key=lambda each: np.diff(each).sum())

    @cached_property
    def spot(self) -> Spot:
        """Where the skin is shown: at the peak if heat passes the surface there, else where most heat does."""
        study, sampler, mesh = self.reading.outcome.study, self.reading.sampler, self.section[0]
        covered = [study.layout.covered(each, mesh) for each in study.problem.boundaries]
        facets = np.flatnonzero(np.any(covered or [~study.root.on_axis[self._facets.side]], axis=0))
        points, normals = (each[:, 0] for each in self._on_facets(facets, np.array([0.5])))
        flux = sampler.on_grid(sampler.locate(points), self.angles, self.time)[1][..., ::2]
        passing = np.abs(np.einsum("pak,pk->pa", flux, normals)).max(axis=1)
        loaded = passing >= LOADED * passing.max()
        facets, passing, reach = facets[loaded], passing[loaded], self.thicknesses(points[loaded], normals[loaded])
        enough = SHALLOW * np.average(reach, weights=self._sizes[facets])
        facets, passing = facets[reach >= enough], passing[reach >= enough]
        points, normals = self._on_facets(facets, np.linspace(1e-3, 1 - 1e-3, 33))
        distances = np.linalg.norm(points - [self.peak.r, self.peak.z], axis=-1)
        i, j = map(int, np.unravel_index(distances.argmin(), distances.shape))
        if distances[i, j] > BESIDE * study.root.size:
            i, j = int((passing * points[:, 0, 0]).argmax()), points.shape[1] // 2
        if self.thickness(points[i, j], normals[i, j]) < enough:
            j = points.shape[1] // 2
        return Spot(int(facets[i]), points[i, j], normals[i, j])

    @cached_property
    def skin(self) -> float:
        """The depth below the spot at which the swing round the circle has faded, or else the slope."""
        depths = np.append(0.0, np.geomspace(1e-7, 1, 160)) * self.thickness(self.spot.point, self.spot.normal)
        values = self.temperatures(self.spot.below(depths), self.angles)
        measure = np.ptp(values, axis=1)
        if measure[0] < WAVY * np.ptp(self.limits()):
            measure = np.abs(np.diff(values, axis=0)).max(axis=1) / np.maximum(np.diff(depths), 1e-300)
        elif measure.min() < measure[0] / 2:
            measure = measure - measure.min()  # A stop under a load leaves a swing that goes right through.
        lively = np.flatnonzero(measure >= FADED * measure.max())
        return float(depths[min(lively[-1] + 1, len(depths) - 1)])

    def strip(self, name: str | None = None) -> Strip:
        """The longest unbroken run of a named surface; by default the run through the spot."""
        root, side = self.reading.outcome.study.root, self._facets.side
        chosen = name or next((key for key, on in root.surfaces.items() if on[side[self.spot.facet]]), "unnamed")
        unnamed = ~np.any([root.on_axis, *root.surfaces.values()], axis=0)
        runs = _runs(self._facets.nodes, np.flatnonzero(root.surfaces.get(chosen, unnamed)[side]))
        if name is None:
            run = next(each for each in runs if self.spot.facet in each)
        else:
            run = max(runs, key=lambda each: self._sizes[each].sum())
        count = max(2, -(-STATIONS[0] // len(run)))
        points, normals = (each.reshape(-1, 2) for each in self._on_facets(run, np.linspace(0.02, 0.98, count)))
        kept = evenly_chosen(len(points), STATIONS[1])
        return Strip(chosen, points[kept], normals[kept])

    def zones(self) -> list[tuple[int, Boundary, Floats]]:
        """The conditions that act on part of the spot's circle: each with its number and its arcs, in degrees."""
        study, found = self.reading.outcome.study, []
        (r, z), degrees = self.spot.point, np.linspace(-180, 180, 7201)
        for number, condition in enumerate(study.problem.boundaries, 1):
            if not study.layout.covered(condition, self.section[0])[self.spot.facet]:
                continue
            load = condition.quantities[condition.kind]
            if condition.edges:
                start, end = np.degrees(condition.edges)
                arcs = np.array([[start, start + (end - start) % 360]]) - [[0], [360], [720]]
                arcs = np.clip(arcs[(arcs[:, 0] < 180) & (arcs[:, 1] > -180)], -180, 180)
            elif "phi" in load.variables and condition.kind != "temperature":
                if self.time == STEADY and "t" in load.variables:
                    continue
                size = np.abs(load(r=r, phi=np.radians(degrees % 360), z=z, t=self.time))
                inside = size > ZONE * size.max()
                if not 0 < inside.mean() < WIDEST_ZONE:
                    continue
                starts, ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
                arcs = np.column_stack([degrees[starts], degrees[ends - 1]])
            else:
                continue
            found.append((number, condition, arcs))
        return found


def _runs(ends: Indices, facets: Indices) -> list[Indices]:
    """The `facets` in order, in unbroken runs. `ends` holds the first and the last node of every facet."""
    starting, runs = {int(ends[each, 0]): int(each) for each in facets}, []
    while starting:
        node, run = min(starting.keys() - set(ends[list(starting.values()), 1]), default=next(iter(starting))), []
        while node in starting:
            run.append(starting.pop(node))
            node = int(ends[run[-1], 1])
        runs.append(np.array(run))
    return runs
