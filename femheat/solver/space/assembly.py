"""The matrices and load vectors of one mesh."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from femheat import forms
from femheat._arrays import Complexes, Floats, Indices, Mask, lagrange, real_times
from femheat._budget import foresee
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.terms import Kind, Term
from femheat.solver.space.circle import Circle
from femheat.solver.space.contacts import contact_matrix
from femheat.solver.space.element import gauss, lobatto
from femheat.solver.space.integrals import over_section
from femheat.solver.space.matrices import CellMatrix
from femheat.solver.space.space import Space, Sparse, SurfaceRule
from femheat.solver.space.volume import Quadrature, integrate, quadrature

NEGLIGIBLE = 1e-9  # of a set of vectors: a direction that holds less is dropped. That is far below any tolerance.
CLOSE_SAMPLES = 20  # Gauss points on each facet for an edge that moves: twice those of the highest order's rule


@dataclass(frozen=True, eq=False)
class Patterns:
    """Vectors for each harmonic and channel, as real `shapes` (size, s) times `weights` (orders, channels, s)."""

    shapes: Floats
    weights: Complexes

    @classmethod
    def compressed(cls, size: int, rows: Indices, vectors: Complexes) -> "Patterns":
        """From `vectors` (rows, orders, channels), which are zero in the other rows."""
        columns = vectors.reshape(len(rows), vectors.shape[1] * vectors.shape[2])
        real = np.hstack([columns.real, columns.imag])
        real = np.transpose(np.linalg.qr(real.T, mode="r")) if real.shape[1] > 2 * len(real) > 0 else real
        left, values, _ = np.linalg.svd(real, full_matrices=False)
        left = left[:, values > NEGLIGIBLE * values.max(initial=0)]
        shapes = np.zeros((size, left.shape[1]))
        shapes[rows] = left
        return cls(shapes, (columns.T @ left).reshape(*vectors.shape[1:], left.shape[1]))

    @property
    def first(self) -> Complexes:
        """(size, channels): the vectors of the first harmonic."""
        return self.shapes @ self.weights[0].T

    def padded(self, orders: int) -> "Patterns":
        return Patterns(self.shapes, np.pad(self.weights, ((0, orders - len(self.weights)), (0, 0), (0, 0))))

    def of(self, chosen: Mask) -> "Patterns":
        """For some of the harmonics."""
        used = self.weights[chosen].any(axis=(0, 1))
        return Patterns(self.shapes[:, used], self.weights[chosen][:, :, used])


@dataclass(frozen=True, eq=False)
class Loads:
    """For the harmonics `orders`: heat put in, prescribed temperatures, and capacity times initial temperature."""

    orders: Floats
    forces: Patterns
    walls: Patterns
    initial: Patterns
    edges: int = 0  # how many sharp edges the edge functions belong to

    def of(self, chosen: Mask) -> "Loads":
        forces, walls, initial = (each.of(chosen) for each in (self.forces, self.walls, self.initial))
        return Loads(self.orders[chosen], forces, walls, initial, self.edges)

    def with_forces(self, more: Patterns) -> "Loads":
        """With further forces, in channels of their own."""
        (_, channels, shapes), (_, new_channels, new_shapes) = self.forces.weights.shape, more.weights.shape
        weights = np.pad(self.forces.weights, ((0, 0), (0, new_channels), (0, new_shapes)))
        weights[:, channels:, shapes:] = more.weights
        walls = Patterns(self.walls.shapes, np.pad(self.walls.weights, ((0, 0), (0, new_channels), (0, 0))))
        return replace(self, forces=Patterns(np.hstack([self.forces.shapes, more.shapes]), weights), walls=walls)


@dataclass(frozen=True, eq=False)
class System:
    """Harmonic n obeys capacity (T' + i n ω T) + (stiffness + n² angular) T = forces."""

    space: Space
    medium: Medium
    stiffness: CellMatrix  # conduction, with that across contacts, + film
    angular: CellMatrix
    capacity: CellMatrix
    volumes: Floats  # ∫ v r for each test function v
    surface: SurfaceRule  # over the whole boundary
    h: Floats  # at its points
    mean: Floats  # the part of that which stands for the coupled conditions
    held: Mask  # the unknowns whose temperature is prescribed
    rules: dict[SampledLoad, Quadrature]  # for the loads in the volume

    @property
    def film(self) -> CellMatrix:
        return film_matrix(self.space, self.h)

    def with_mean(self, points: Indices, mean: Floats) -> "System":
        change = np.zeros(len(self.h))
        change[points] = mean - self.mean[points]
        stiffness = _with_film(self.stiffness, film_matrix(self.space, change))
        return replace(self, stiffness=stiffness, h=self.h + change, mean=self.mean + change)

    def energy(self, order: float, speed: float = 0.0) -> CellMatrix:
        """A definite matrix that measures the fields of a harmonic."""
        rate = 1 / self.medium.diffusion_time + abs(order * speed)
        return self.stiffness + float(order) ** 2 * self.angular + rate * self.capacity

    def free(self, axisymmetric: bool) -> Mask:
        """The unknowns to solve for. Harmonics above 0 vanish on the axis."""
        return ~self.held if axisymmetric else ~self.held & (self.space.nodes[:, 0] > 0)


def assemble(loading: Loading, medium: Medium, space: Space, accuracy: float = 1e-4) -> System:
    """`accuracy` is relative, for the integrals of sources and of the initial temperature."""
    layout, mesh, surface = loading.layout, space.mesh, space.surface
    (conduction, angular, capacity), volumes = material_matrices(space, medium.conductivities, medium.heat_capacity)
    if len(medium.conductances):
        conduction = replace(conduction, links=(contact_matrix(space, medium.conductances),))
    rules = {each: quadrature(space, each, accuracy) for each in loading.acting(Kind.SOURCE, Kind.INITIAL)}
    mean = loading.mean_coupling(mesh, surface.fractions).ravel()
    h = layout.film_coefficient(mesh, surface.fractions).ravel() + mean
    held = np.zeros(space.size, dtype=bool)
    held[space.facet_dofs(mesh.facets[layout.prescribed(mesh)])] = True
    stiffness = _with_film(replace(conduction, row_sums=np.zeros(space.cell_dofs.shape)), film_matrix(space, h))
    return System(space, medium, stiffness, angular, capacity, volumes, surface, h, mean, held, rules)


def material_matrices(space: Space, conductivities: Floats, capacity: Floats) -> tuple[list[CellMatrix], Floats]:
    """Conduction, the angular term and the capacity, from values by root cell; and ∫ v r."""
    along_r, around, along_z = conductivities.T
    known = {"conductivity_r": along_r, "conductivity": around, "conductivity_z": along_z, "heat_capacity": capacity}
    return over_section(space, known, (forms.orthotropic_conduction, forms.angular, forms.capacity))


def film_matrix(space: Space, h: Floats) -> CellMatrix:
    facets, rule, nodes = space.mesh.facets, space.surface, space.element.edges[space.mesh.facets.edge]
    blocks = np.zeros((*space.cell_dofs.shape, space.element.size))
    own = rule.along.T @ ((h * rule.weights).reshape(len(facets), -1, 1) * rule.along)
    np.add.at(blocks, (facets.cell[:, None, None], nodes[:, :, None], nodes[:, None]), own)
    return CellMatrix(space.pattern, blocks)


def _with_film(stiffness: CellMatrix, film: CellMatrix) -> CellMatrix:
    return replace(stiffness + film, row_sums=stiffness.row_sums + film.blocks.sum(axis=2))


def covered_points(loading: Loading, system: System, term: Term) -> Mask:
    return system.surface.spread(loading.layout.covered(term.boundary, system.space.mesh))


def flux_points(loading: Loading, system: System, load: SampledLoad) -> tuple[Floats, Sparse]:
    """Points at which a load on a surface is read, and the matrix to its values at those of the surface rule.

    Gauss's points would misplace a wandering edge by more than the elements do. That is read at many, and fitted.
    """
    if not load.term.has_wandering_edges:
        acts = covered_points(loading, system, load.term)
        return system.surface.points[acts], sparse.eye_array(len(acts), format="csr")[:, acts]
    space, covered = system.space, loading.layout.covered(load.term.boundary, system.space.mesh)
    (few, weights), (many, shares) = gauss(len(system.surface.fractions)), gauss(CLOSE_SAMPLES)
    spread = sparse.kron(
        sparse.eye_array(len(covered), format="csr")[:, covered], lagrange(few, many).T * shares / weights[:, None]
    )
    return space.root.along(space.mesh, space.mesh.facets[covered], many).reshape(-1, 2), sparse.csr_array(spread)


def _spread(circle: Circle, load: SampledLoad, points: Floats, matrix: Sparse) -> Complexes:
    """(rows, orders, channels): that matrix times the coefficients of a load at those points."""
    values = circle.of(load.term, points, load.samples)
    return real_times(matrix, values.reshape(len(points), -1)).reshape(-1, *values.shape[1:])


def _surface_flux(loading: Loading, system: System, circle: Circle) -> Complexes:
    """(surface points, orders, channels): the heat flux that does not depend on the temperature."""
    flux = np.zeros((len(system.h), len(circle), loading.channel_count), dtype=complex)
    for each in loading.acting(Kind.FLUX):
        flux[..., loading.channels(each.term)] += _spread(circle, each, *flux_points(loading, system, each))
    return flux


def surface_patterns(system: System, flux: Complexes, points: Indices | None = None) -> Patterns:
    """The load vectors of a flux (points, orders, channels), at some points of the surface or at all."""
    loaded = np.flatnonzero(flux.any(axis=(1, 2)))
    points = loaded if points is None else points[loaded]
    trace = system.surface.trace[points]
    rows = np.unique(trace.indices)
    weighted = (system.surface.weights[points, None, None] * flux[loaded]).reshape(len(loaded), flux[0].size)
    return Patterns.compressed(
        system.space.size, rows, (trace[:, rows].T @ weighted).reshape(len(rows), *flux.shape[1:])
    )


def assemble_loads(loading: Loading, system: System, circle: Circle) -> Loads:
    """Only a flux has edges, so the others have no part in the edge functions."""
    space, orders, sources = system.space, circle.harmonics, len(loading.acting(Kind.SOURCE))
    foresee("loads", 4 * 16 * (len(system.h) + sources * space.size) * len(circle) * loading.channel_count)
    forces = surface_patterns(system, _surface_flux(loading, system, circle))
    for each in loading.acting(Kind.SOURCE):
        vectors = np.zeros((space.size, len(orders), loading.channel_count), dtype=complex)
        vectors[:, :, loading.channels(each.term)] = integrate(space, each, system.rules[each], orders)
        more = Patterns.compressed(space.size, np.arange(space.size), vectors).padded(len(circle))
        forces = Patterns(
            np.hstack([forces.shapes, more.shapes]), np.concatenate([forces.weights, more.weights], axis=2)
        )
    initial = np.zeros((0, len(orders), 1), dtype=complex)
    for each in loading.acting(Kind.INITIAL):
        initial = integrate(space, each, system.rules[each], orders, system.medium.heat_capacity)
    start = Patterns.compressed(space.size, np.arange(len(initial)), initial)
    walls = _walls(loading, system, orders).padded(len(circle))
    return Loads(circle.orders, forces, walls, start.padded(len(circle)), len(circle.edges))


def wall_shares(loading: Loading, system: System, load: SampledLoad) -> tuple[Floats, Sparse]:
    """Points of a prescribed temperature, and the matrix to the nodes. Where two disagree, it takes their mean."""
    space, condition = system.space, load.term.boundary
    facets = loading.layout.facets(condition, space.mesh)
    # Read just inside each facet, so that data which jump at a node give the values of both sides.
    points = space.root.along(space.mesh, facets, np.clip(lobatto(space.order), 1e-9, 1 - 1e-9)).reshape(-1, 2)
    nodes = space.facet_dofs(facets).ravel()
    counts = np.bincount(space.facet_dofs(space.mesh.facets[loading.layout.prescribed(space.mesh)]).ravel())
    return points, sparse.csr_array((1 / counts[nodes], (nodes, np.arange(len(nodes)))), (space.size, len(nodes)))


def _walls(loading: Loading, system: System, orders: Indices) -> Patterns:
    space, rows = system.space, np.flatnonzero(system.held)
    values = np.zeros((len(rows), len(orders), loading.channel_count), dtype=complex)
    for each in loading.acting(Kind.WALL):
        points, shares = wall_shares(loading, system, each)
        values[..., loading.channels(each.term)] += _spread(Circle(orders), each, points, shares[rows])
    values[np.ix_(space.nodes[rows, 0] == 0, orders > 0)] = 0.0
    return Patterns.compressed(space.size, rows, values)
