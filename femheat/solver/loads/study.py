"""Everything about a run that is settled before a mesh is chosen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.meshing.locate import Locator
from femheat.meshing.root import RootMesh
from femheat.meshing.triangles import Triangles
from femheat.model.request import MAX_HARMONIC, STEADY, Request
from femheat.model.statement import Statement
from femheat.solver.loads.edges import distinct
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.schedule import Schedule, schedule
from femheat.solver.loads.signal import CONSTANT, Signal
from femheat.solver.loads.survey import Survey, survey
from femheat.solver.loads.tempo import Tempo, tempo
from femheat.solver.loads.terms import STEFAN_BOLTZMANN, Kind, Term, absolute_zero, load_terms

ONLY_THE_START = 1.0  # seconds, resolved when t = 0 is the only finite time asked for
COLDEST_GUESS = 200.0  # K, at which radiation is linearised for the matrices; the iteration corrects it
THINNEST_SKIN = 1e-8  # of the section's size
FAINT_LAG = 1e-5
FADED = 30.0  # a front has faded when it is this many times below the tolerance


@dataclass(frozen=True, eq=False)
class Study:
    """The solver works with temperatures above `reference`."""

    problem: Statement
    request: Request
    layout: Layout
    locator: Locator
    surveys: tuple[Survey, ...]
    reference: float
    rotation: Rotation

    @property
    def root(self) -> RootMesh:
        return self.layout.root

    @cached_property
    def medium(self) -> Medium:
        return Medium.of(self.problem, self.root)

    @cached_property
    def diffusivity(self) -> float:
        """The least of any material."""
        return float(self.medium.diffusivity.min())

    @property
    def speed(self) -> float:
        """The greatest, with its sign."""
        return self.rotation.top

    @property
    def turns(self) -> bool:
        """Whether the body may turn at some time, in this run or not."""
        return bool(self.speed or self.problem.speed.variables)

    @property
    def absolute_reference(self) -> float:
        return self.reference + absolute_zero(self.problem)

    def acting(self, *kinds: Kind) -> list[Survey]:
        return [each for each in self.surveys if each.term.kind in kinds and each.peak > 0]

    @cached_property
    def coupling(self) -> list[Survey]:
        return self.acting(Kind.FILM, Kind.EMISSIVITY)

    @cached_property
    def edges(self) -> Floats:
        """The angles at which some flux or coefficient has an edge."""
        return distinct(np.array([edge for each in self.surveys if each.peak for edge in each.term.edges]))

    def mean_coupling(self, mesh: Triangles, chosen: Mask, fractions: Floats, final: bool = False) -> Floats:
        """(chosen facets, fractions): the h that stands in the matrices for the coupled conditions, or their last."""
        points, times = self.root.along(mesh, mesh.facets[chosen], fractions), np.array([STEADY])
        if self.is_transient and not final:
            times = np.append(self.last_time * (np.arange(64) + 0.5) / 64, [STEADY] * 8)
        total = np.zeros(points.shape[:2])
        for each in self.coupling:
            assert each.term.condition is not None
            if (acts := self.layout.covered(each.term.condition, mesh)[chosen]).any():
                means = each.term.harmonics(points[acts].reshape(-1, 2), each.samples, np.zeros(1, dtype=int))[
                    :, 0
                ].real
                means = np.maximum(means @ each.term.timing.signal(times).mean(axis=0), 0.0).reshape(-1, len(fractions))
                emitting = 4 * STEFAN_BOLTZMANN * max(self.absolute_reference, COLDEST_GUESS) ** 3
                total[acts] += means * (emitting if each.term.kind is Kind.EMISSIVITY else 1.0)
        return total

    def mean_film(self, mesh: Triangles, chosen: Mask, fractions: Floats, final: bool = False) -> Floats:
        return self.layout.film_coefficient(mesh, chosen, fractions) + self.mean_coupling(
            mesh, chosen, fractions, final
        )

    @cached_property
    def is_transient(self) -> bool:
        return bool(min(self.request.times) < STEADY)

    @property
    def earliest(self) -> float:
        """The first time after the start that is resolved."""
        return self.tempo.earliest

    @cached_property
    def signals(self) -> list[Signal]:
        """The constant one first."""
        return list(dict.fromkeys([CONSTANT, *(each.term.timing.signal for each in self.surveys if each.peak)]))

    @property
    def channel_count(self) -> int:
        return sum(signal.channels for signal in self.signals)

    def signal_values(self, times: Floats) -> Floats:
        """(times, channels)."""
        return np.hstack([signal(times) for signal in self.signals])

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
        listed = np.array(self.request.transient_times or [ONLY_THE_START if self.is_transient else STEADY])
        speed = self.rotation.signal if self._speed_matters else None
        return tempo(changing, speed, listed, self.soonest, self.request.settings.tolerance)

    @property
    def _speed_matters(self) -> bool:
        return self.rotation.varies and any(each.term.varies_with_angle for each in self.surveys)

    @cached_property
    def schedule(self) -> Schedule:
        """A solution can be read at any time from the earliest on, so the time after the last is covered too."""
        later = [STEADY] * bool(self.has_steady_state)
        later += [min(self.diffusion_time / 20, self.horizon)] * bool(self.diffusion_time / 20 > self.last_time)
        changing = self.signals[1:] + [self.rotation.signal] * self._speed_matters
        return schedule(self.tempo, changing, np.array(self.request.transient_times), np.sort(later))

    @property
    def soonest(self) -> float:
        """The shortest time after a jump that any mesh can show."""
        return (THINNEST_SKIN * self.root.size) ** 2 / self.diffusivity

    @property
    def quickest(self) -> float:
        """The shortest time after the start, or after a jump in a load, that is resolved."""
        return self.tempo.quickest

    @property
    def relaxation_time(self) -> float:
        return 0.0 if self.problem.relaxation is None else self.problem.relaxation.time

    @property
    def heat_speed(self) -> float:
        """The greatest of any material."""
        return float(np.sqrt(self.medium.diffusivity.max() / self.relaxation_time))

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

    @property
    def fading_time(self) -> float:
        """After this a front no longer matters. It fades like exp(-t / 2τ)."""
        return float(2 * self.relaxation_time * np.log(FADED / self.request.settings.tolerance))

    @cached_property
    def front_lifetime(self) -> float:
        """How long fronts must be followed; zero if they have faded by the first time."""
        fading = self.fading_time
        fresh = self.quickest < fading or self.tempo.change(fading) > FADED * self.request.settings.tolerance
        return float(min(fading, self.last_time)) if fresh else 0.0

    @property
    def front_height(self) -> float:
        """The most that is left of a front at the times that are resolved, as a share of the loads."""
        return float(max(np.exp(-self.quickest / (2 * self.relaxation_time)), self.tempo.change(self.relaxation_time)))

    @property
    def last_time(self) -> float:
        return self.tempo.last

    @property
    def horizon(self) -> float:
        """The last finite time that the run covers. Beyond it a load is not known, or its effect not checked."""
        followed = len(self.signals) > 1 or self.coupling or self.problem.speed.variables
        return self.last_time if followed or self.front_lifetime == self.last_time else STEADY

    @property
    def has_steady_state(self) -> bool:
        return self.sheds_heat and self.rotation.settles and all(each.term.timing.settles for each in self.surveys)

    @cached_property
    def _half_perimeter(self) -> float:
        mesh = self.root.triangles
        return float(mesh.edge_lengths[mesh.sides >= 0].sum() / 2)

    @property
    def diffusion_time(self) -> float:
        """About as long as heat needs to get from any point of the section to any other."""
        return float(self._half_perimeter**2 * self.medium.heat_capacity.max() / self.medium.conductivity.min())

    @property
    def thickness(self) -> float:
        """A typical wall thickness."""
        return float(self.root.triangles.areas.sum()) / self._half_perimeter

    @cached_property
    def sheds_heat(self) -> bool:
        """Whether some surface ties the temperature down, so that a steady state exists."""
        mesh = self.layout.mesh
        h = self.mean_film(mesh, np.ones(len(mesh.facets), dtype=bool), np.linspace(0.01, 0.99, 33), final=True)
        return bool(
            self.layout.prescribed(mesh).any()
            or h.max() > 1e-9 * max((each.peak for each in self.acting(Kind.FILM)), default=0)
        )

    @cached_property
    def initial_range(self) -> tuple[float, ...]:
        """The lowest and highest initial temperature above the reference; empty if none is given."""
        initial = self.problem.initial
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
            if each.peak == 0 and each.term.is_given_flux and each.term.factors[0].variables:
                notes.append(f"{each.term.name} is zero at every point sampled, and has no effect.")
        factors = (factor.quantity for each in self.surveys for factor in each.term.factors)
        for name, table in [(each.name, each.table) for each in (self.problem.speed, *factors) if each.table]:
            notes += table.notes
            if len(table.times) > 1 and self.request.transient_times and table.times[0] > self.last_time:
                notes.append(
                    f"{name}: the table's first row is at {table.times[0]:g} s, after the run ends at "
                    f"{self.last_time:g} s, so its first value holds throughout. Its first column must be the time "
                    "since the start."
                )
        return tuple(dict.fromkeys(notes))
