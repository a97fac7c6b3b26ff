"""Choose the first mesh from the loads, before anything is solved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femheat.meshing.refine import to_sizes
from femheat.meshing.triangles import Triangles
from femheat.solver.estimate.convergence import least_share
from femheat.solver.estimate.corners import Corners
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.preparation import MAX_CELLS_FIXED
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.study import Study
from femheat.solver.methods.interface import Method
from femheat.solver.methods.moving_edges import has_moving_edge
from femheat.solver.resolution.angle import Angle
from femheat.solver.resolution.cells import MAX_CELLS_FOR_DATA, SWING, for_curves, for_load
from femheat.solver.resolution.layers import fit_errors, fit_widths, layer_depths, layer_thickness, wave_layers
from femheat.solver.resolution.mesh import Mesh
from femheat.solver.resolution.plan import Orders, Plan
from femheat.solver.resolution.rings import with_bends, with_rings

FIXED_AIM = 0.2  # of the method's aim, for a mesh that gets no second attempt
LEAST_AIM = {1: 3e-4, 2: 1e-5}  # by degree, over the span: a lower one would fill the limit on unknowns at once
CHEAP_UNKNOWNS = 2000  # With so few, an attempt costs little more than its fixed work.


@dataclass(frozen=True, eq=False)
class Forecast:
    """What is known of a run before its mesh is chosen."""

    study: Study
    method: Method
    angle: Angle
    corners: Corners
    tolerance: float
    span: float

    def mesh(self, base: Triangles) -> Mesh:
        """The first one, made by refining `base`."""
        settings, highest, limit = self.study.request.settings, self.method.highest_order, self.method.most_unknowns
        is_free = settings.order is None
        if settings.mesh_size is not None:  # Only its order can then be raised.
            return Mesh(
                self._of_fixed_size(base, settings.mesh_size, is_free), self.corners, limit, False, highest * is_free
            )
        # If the geometry's many cells have kept the order low, raising it comes before making more.
        raise_to = Orders.chosen(settings, 0, highest).fine - 2
        return Mesh(self._adapted(base), self.corners, limit, True, raise_to * is_free)

    def _orders_and_aim(self, cells: int) -> tuple[Orders, float]:
        """The aim is the error of the coarse space, over the span."""
        study, settings = self.study, self.study.request.settings
        # Harmonics swing along a curved edge, which asks for the order of a tolerance ten times as tight.
        tolerance = max(max(self.tolerance, settings.tolerance) / (10 if self.angle.swing else 1), 1e-12)
        orders = Orders.chosen(replace(settings, tolerance=tolerance), cells, self.method.highest_order)
        is_uncertain = self.corners.awkward.any() or any(each.jump for each in study.loading.loads)
        share = self.method.aims.uncertain if is_uncertain else self.method.aims.plain
        out_of_reach = self.angle.spectrum.out_of_reach(self.tolerance * self.span) / self.span
        attainable = max(self.tolerance, min(out_of_reach / 4, 1e-2))
        return orders, share / least_share(orders.coarse, orders.fine) * attainable

    def _adapted(self, base: Triangles) -> Plan:
        study, (orders, aim) = self.study, self._orders_and_aim(len(self.study.layout.mesh.cells))
        base = for_curves(study, base, self.angle.swing, orders.fine)
        base = to_sizes(base, self.method.longest_cell, MAX_CELLS_FOR_DATA // 20)
        # With properties that vary, the forecast knows only one diffusivity, and a second attempt is dear. So it aims
        # lower, as far as that is cheap.
        for factor in (0.15, 0.4) if study.medium.varying and study.preview else ():
            if (plan := self._resolving_loads(base, orders, factor * aim)).unknowns <= CHEAP_UNKNOWNS:
                return plan
        room = orders.affordable(self.method.most_unknowns) * self.method.aims.room
        while (plan := self._resolving_loads(base, orders, aim)).unknowns > room and aim <= 1:
            aim *= 4
        return plan

    def _resolving_loads(self, mesh: Triangles, orders: Orders, aim: float) -> Plan:
        study, degree, slants = self.study, orders.coarse, {}
        aim = max(aim, LEAST_AIM.get(degree, 0.0))
        if orders.quartered:  # The root's cells are made for a high order, and any field varies by some two radians.
            mesh = to_sizes(mesh, study.root.size * fit_widths(degree, aim) / 2, MAX_CELLS_FOR_DATA)
        for skin in (each for each in self.angle.skins if each.load.peak and each.load.term.varies_on_section):
            if not (skin.load in study.loading.curved or has_moving_edge(study, skin.load.term)):
                mesh, slants[skin.load] = for_load(study, mesh, skin, degree, aim, self.span)
        return self._layered(mesh, orders, aim, slants)

    def _of_fixed_size(self, mesh: Triangles, mesh_size: float, is_order_free: bool) -> Plan:
        orders, aim = self._orders_and_aim(
            max(len(self.study.layout.mesh.cells), int(2.3 * mesh.areas.sum() / mesh_size**2))
        )
        aim *= FIXED_AIM
        if not is_order_free:  # Layers keep step with the cells, so that convergence shows.
            width = min(2.5 * mesh_size * (1 + orders.quartered) / self.study.root.size, 1.5) * max(
                orders.coarse / 2, 1
            )
            aim = float(fit_errors(orders.coarse, np.array(width), False))
        # A generated mesh has twice the wanted size on average, with some edges half as long again.
        mesh = to_sizes(mesh, 3 * mesh_size, MAX_CELLS_FIXED)
        return self._layered(
            mesh if orders.quartered or mesh.diameters.max() <= 1.5 * mesh_size else mesh.quartered(), orders, aim, {}
        )

    def _layered(self, mesh: Triangles, orders: Orders, aim: float, slants: Mapping[SampledLoad, float]) -> Plan:
        """With layers along the walls and rings round the corners. `slants` are as for `layer_thickness`."""
        study, degree, fronts, largest = self.study, orders.coarse, self.method.fronts, float(mesh.diameters.max())
        slants = {**dict.fromkeys(study.loading.curved, SWING * degree), **slants}
        walls = [each for each in self.angle.skins if each.load in study.loading.on_surfaces]

        def thickness(skin: Skin, depth: float) -> float:
            return layer_thickness(skin, depth, aim * self.span, degree, slants.get(skin.load, 0.0))

        walls = [
            each for each in walls if (each.start_amplitudes.any() if fronts else thickness(each, 0.0) < largest / 1.5)
        ]
        limits: list[Callable[[float], float]] = [partial(thickness, each) for each in walls]
        if fronts and walls:
            limits.append(wave_layers(study, fronts, degree, aim))
        contours = layer_depths(
            lambda depth: min((each(depth) for each in limits), default=np.inf), degree, largest, study.root.size
        )
        if len(contours) and not fronts and degree > 2:
            mesh = with_bends(study, mesh, self.corners, walls, contours, aim)
        if len(contours) and not any(each.load.jump for each in walls):
            depths = dict.fromkeys(walls, contours[0])
        else:  # The thinnest layers may hold a faint cusp, which says nothing of how quickly the whole span is passed.
            depths = {each: layer_thickness(each, 0.0, max(aim, 0.05) * self.span, degree, 0.0) for each in walls}
        mesh = with_rings(study, mesh, self.corners, depths, aim, self.span, degree)
        return Plan(study.layout, orders, mesh, [each.load.term.boundary for each in walls], contours)
