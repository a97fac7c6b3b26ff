"""Everything about a run that is settled before a mesh is chosen. Bad input ends here, at once."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.generate import root_mesh
from femheat.meshing.locate import Locator
from femheat.meshing.root import RootMesh
from femheat.model.conditions import Convection, HeatFlux, Temperature
from femheat.model.problem import Problem
from femheat.model.quantity import Quantity
from femheat.model.request import MAX_HARMONIC, STEADY, Request
from femheat.solver.layout import Layout, lay_out, with_jumps
from femheat.solver.separation import FOREVER, never_settles, separated
from femheat.solver.signal import CONSTANT, Signal
from femheat.solver.survey import Survey, sample_points, survey
from femheat.solver.tempo import Tempo, tempo
from femheat.solver.terms import Kind, Term, circle, load_terms

ONLY_THE_START = 1.0  # seconds, resolved when t = 0 is the only finite time asked for
THINNEST_SKIN = 1e-8  # of the section's size
FAINT_LAG = 1e-5
FADED = 30.0  # a front has faded when it is this many times below the tolerance
MAX_CELLS_FIXED = 150_000  # of the coarser mesh, when mesh_size sets it


@dataclass(frozen=True, eq=False)
class Study:
    """The solver works with temperatures above `reference`."""

    problem: Problem
    request: Request
    layout: Layout
    locator: Locator
    surveys: tuple[Survey, ...]
    reference: float

    @property
    def root(self) -> RootMesh:
        return self.layout.root

    @property
    def conductivity(self) -> float:
        return self.problem.material.conductivity

    @property
    def heat_capacity(self) -> float:
        """Where it is not given it has no effect, and any value serves."""
        return self.problem.material.heat_capacity or 1.0

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.heat_capacity

    @property
    def speed(self) -> float:
        return self.problem._speed

    @cached_property
    def is_transient(self) -> bool:
        return min(self.request.times) < STEADY

    @cached_property
    def earliest(self) -> float:
        """The first time after the start that is resolved."""
        return min(self.request.transient_times, default=ONLY_THE_START if self.is_transient else STEADY)

    @cached_property
    def signals(self) -> list[Signal]:
        """The constant one first."""
        return list(dict.fromkeys([CONSTANT, *(each.term.timing.signal for each in self.surveys if each.peak)]))

    @property
    def channel_count(self) -> int:
        return sum(signal.channels for signal in self.signals)

    def channels(self, term: Term) -> slice:
        """The term's place among the channels of all signals."""
        first = sum(signal.channels for signal in self.signals[: self.signals.index(term.timing.signal)])
        return slice(first, first + term.timing.signal.channels)

    @cached_property
    def tempo(self) -> Tempo:
        changing = [
            (each.term.timing.signal, each.sizes)
            for each in self.surveys
            if each.term.timing.signal in self.signals[1:]
        ]
        return tempo(changing, self.earliest, self.last_time, 0.05 * self.request.settings.tolerance)

    @cached_property
    def quickest(self) -> float:
        """The shortest time after the start, or after a jump in a load, that is resolved."""
        return float(self.tempo.ages(np.array(self.request.transient_times)).min(initial=self.earliest))

    def unrest(self, lags: Floats) -> Floats:
        """The share of the loads that can change within each lag, as far as the run must resolve it."""
        return np.where(lags >= self.quickest, 1.0, self.tempo.change(lags))

    @cached_property
    def shortest_lag(self) -> float:
        """Within less than this, the loads change too little to matter."""
        felt = self.tempo.changes > 0.05 * self.request.settings.tolerance
        return float(self.tempo.lags[felt].min(initial=self.quickest))

    @property
    def relaxation_time(self) -> float:
        return 0.0 if self.problem.relaxation is None else self.problem.relaxation.time

    @property
    def heat_speed(self) -> float:
        return float(np.sqrt(self.diffusivity / self.relaxation_time))

    def drift(self, order: Any) -> Any:
        """The frequency that the relaxation law adds to that of a harmonic in the lab frame."""
        in_body = self.problem.relaxation is not None and self.problem.relaxation.frame == "body"
        return order * self.speed * in_body

    def lag(self, order: Any, s: Any) -> Any:
        """The factor by which the gradient leads the flux, at the Laplace variable s."""
        return 1 + self.relaxation_time * (s + 1j * self.drift(order))

    @property
    def fastest_rate(self) -> float:
        """Of the changes that the run must follow."""
        return 1 / self.quickest + abs(self.speed) + 1 / self.diffusion_time

    @cached_property
    def feels_relaxation(self) -> bool:
        """Whether the lag is large enough to bear on the choice of mesh and basis."""
        return self.relaxation_time * (1 / self.quickest + MAX_HARMONIC * abs(self.speed)) > FAINT_LAG

    @cached_property
    def front_lifetime(self) -> float:
        """How long fronts must be followed; zero if they have faded by the first time. They fade like exp(-t / 2τ)."""
        fading = 2 * self.relaxation_time * np.log(FADED / self.request.settings.tolerance)
        fresh = self.quickest < fading or self.tempo.change(fading) > FADED * self.request.settings.tolerance
        return float(min(fading, self.last_time)) if fresh else 0.0

    @property
    def front_height(self) -> float:
        """The most that is left of a front at the times that are resolved, as a share of the loads."""
        return float(max(np.exp(-self.quickest / (2 * self.relaxation_time)), self.tempo.change(self.relaxation_time)))

    @property
    def last_time(self) -> float:
        return max(self.request.transient_times, default=self.earliest)

    @property
    def horizon(self) -> float:
        """The last finite time that the run covers. Beyond it a load is not known, or its effect not checked."""
        return self.last_time if self.front_lifetime == self.last_time or len(self.signals) > 1 else STEADY

    @property
    def has_steady_state(self) -> bool:
        return self.sheds_heat and all(each.term.timing.settles for each in self.surveys)

    @cached_property
    def _half_perimeter(self) -> float:
        mesh = self.root.triangles
        return float(mesh.edge_lengths[mesh.sides >= 0].sum() / 2)

    @property
    def diffusion_time(self) -> float:
        """About as long as heat needs to get from any point of the section to any other."""
        return self._half_perimeter**2 / self.diffusivity

    @property
    def thickness(self) -> float:
        """A typical wall thickness."""
        return float(self.root.triangles.areas.sum()) / self._half_perimeter

    @cached_property
    def sheds_heat(self) -> bool:
        """Whether some surface ties the temperature down, so that a steady state exists."""
        mesh = self.layout.mesh
        h = self.layout.film_coefficient(mesh, np.ones(len(mesh.facets), dtype=bool), np.linspace(0.01, 0.99, 33))
        return bool(self.layout.prescribed(mesh).any() or h.any())

    @cached_property
    def initial_range(self) -> tuple[float, ...]:
        """The lowest and highest initial temperature above the reference; empty if none is given."""
        initial = self.problem._initial
        if initial is None:
            return ()
        if not initial.variables:
            return (float(initial()) - self.reference,) * 2
        found = next((each for each in self.surveys if each.term.kind is Kind.INITIAL), None)
        if found is None:
            found = survey(self.layout, load_terms(self.problem, self.reference, True)[-1], 1.0)
        return found.low, found.high

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the input."""
        notes = list(self.root.notes)
        for each in self.surveys:
            if each.seam > 1e-3 * (each.high - each.low) > 0:
                notes.append(
                    f"{each.term.name} differs between phi = 0 and phi = 2 pi. It is read for 0 <= phi < 2 pi; "
                    "for an angle from -pi to pi write atan2(sin(phi), cos(phi))."
                )
            if each.peak == 0 and isinstance(each.term.condition, HeatFlux) and each.term.factors[0].variables:
                notes.append(f"{each.term.name} is zero at every point sampled, and has no effect.")
        return tuple(notes)


def prepare(problem: Problem, request: Request) -> Study:
    transient = min(request.times) < STEADY
    if transient and problem._initial is None:
        raise InputError("A transient run needs an initial temperature. Give one, or ask only for the steady state.")
    if transient:
        _require_heat_capacity(problem, "A transient run")
    root = _root(problem, request.settings.mesh_size)
    locator = Locator(root)
    for probe in request.probes:
        try:
            locator(np.array([[probe.r, probe.z]]))
        except InputError as fault:
            raise InputError(f"Probe {probe.name!r}: {fault}") from None
    layout = lay_out(root, problem.boundaries)
    reference = _reference(problem, layout, transient)
    horizon = max(request.transient_times, default=ONLY_THE_START if transient else STEADY)
    terms = load_terms(problem, reference, transient)
    terms = [
        separated(term, sample_points(layout, term), request, horizon) if term.varies_in_time else term
        for term in terms
    ]
    layout = with_jumps(layout, terms)
    surveys = tuple(survey(layout, term, request.settings.tolerance) for term in terms)
    if problem._speed and any(each.spectrum[1:].any() for each in surveys):
        _require_heat_capacity(problem, "A rotating body under loads that vary with angle")
        turning = [probe.name for probe in request.probes if probe.frame == "body"]
        if turning and STEADY in request.times:
            raise InputError(
                f'Probe {turning[0]!r} turns with the body and keeps passing the loads, so it has no "steady" '
                'temperature. Put it in the lab frame, or leave "steady" out of the times.'
            )
    study = Study(problem, request, layout, locator, surveys, reference)
    if STEADY in request.times:
        require_steady_state(study)
    soonest = (THINNEST_SKIN * root.size) ** 2 / study.diffusivity
    if study.quickest < soonest:
        raise InputError(
            f"{study.quickest:g} s is too soon after the start, or after a jump in a load, for any mesh of this body "
            f"to show. Leave at least {soonest:.2g} s, or ask for that very time."
        )
    return study


def prepare_unloaded(problem: Problem, request: Request) -> Study:
    """For eigenmodes, which depend on where the conditions act but not on their data."""
    _require_heat_capacity(problem, "Finding decay rates")
    root = _root(problem, request.settings.mesh_size)
    return Study(problem, request, lay_out(root, problem.boundaries), Locator(root), (), 0.0)


def require_steady_state(study: Study) -> None:
    if not study.sheds_heat:
        raise InputError(
            "There is no steady state, because no surface can shed heat: none has a temperature or an h above "
            'zero. Add such a condition, or ask for finite times instead of "steady".'
        )
    for each in study.surveys:
        if not each.term.timing.settles:
            raise never_settles(each.term)


def _require_heat_capacity(problem: Problem, who: str) -> None:
    missing = [name for name in ("density", "specific_heat") if getattr(problem.material, name) is None]
    if missing:
        raise InputError(f"{who} needs the material's {' and '.join(missing)}. Add that to the material.")


def _root(problem: Problem, mesh_size: float | None) -> RootMesh:
    root = root_mesh(problem.body)
    if mesh_size is None:
        return root
    # The result comes from the finer of two meshes, so the coarser has twice the size.
    least = np.sqrt(root.triangles.areas.sum() / MAX_CELLS_FIXED / np.sqrt(3))
    if mesh_size < least:
        raise InputError(f"mesh_size = {mesh_size:g} m needs too many unknowns. Use at least {least * 1.05:.2g} m.")
    return root_mesh(problem.body, 2 * mesh_size)


def _reference(problem: Problem, layout: Layout, transient: bool) -> float:
    """A temperature near the solution, so that small changes are not lost against a large offset."""
    if transient:
        assert problem._initial is not None
        return _middle(
            problem._initial, sample_points(layout, None) if problem._initial.variables else np.zeros((1, 2))
        )
    for kind, key in ((Temperature, "temperature"), (Convection, "ambient")):
        for condition in problem.boundaries:
            if isinstance(condition, kind):
                points = layout.root.along(layout.mesh, layout.facets(condition, layout.mesh), np.array([0.5]))
                with suppress(InputError):  # A load that overflows in time is reported when it is separated.
                    return _middle(condition._quantities[key], points[:, 0])
    return 0.0


def _middle(quantity: Quantity, points: Floats) -> float:
    return float(np.median(quantity(r=points[:, :1], phi=circle(5)[None], z=points[:, 1:], t=FOREVER)))
