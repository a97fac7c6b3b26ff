"""Everything about a run that is settled before a mesh is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat._arrays import Floats, Indices, joined
from femheat.meshing.locate import Locator
from femheat.meshing.root import RootMesh
from femheat.model.relaxation import Relaxation
from femheat.model.request import STEADY, Request
from femheat.model.statement import Statement
from femheat.solver.loads.dynamics import Dynamics, fading_time
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.loading import Loading
from femheat.solver.loads.medium import Medium
from femheat.solver.loads.rotation import Rotation
from femheat.solver.loads.samples import sample_load
from femheat.solver.loads.schedule import Schedule, schedule
from femheat.solver.loads.signal import Signal
from femheat.solver.loads.standstill import Standstill, standstills
from femheat.solver.loads.terms import Kind, load_terms
from femheat.solver.loads.timescales import Timescales, find_timescales

SLOWEST_DECAY = 0.3  # e-foldings in the whole run: a slower mode is as good as one that does not decay


@dataclass(frozen=True, eq=False)
class Preview:
    """What a loose first solve has shown: `temperatures` of each region, in increasing order, and the steady state.

    That is a function of root cells, flat points in them, and angles.
    """

    temperatures: Sequence[Floats]
    settled: Callable[[Indices, Floats, Floats], Floats] | None

    @property
    def bounds(self) -> tuple[float, float]:
        return min(each[0] for each in self.temperatures), max(each[-1] for each in self.temperatures)


@dataclass(frozen=True, eq=False)
class Study:
    problem: Statement
    request: Request
    locator: Locator
    loading: Loading
    rotation: Rotation
    preview: Preview | None = None

    @property
    def tolerance(self) -> float:
        return self.request.settings.tolerance

    @property
    def layout(self) -> Layout:
        return self.loading.layout

    @property
    def root(self) -> RootMesh:
        return self.layout.root

    @property
    def relaxation(self) -> Relaxation:
        return self.problem.relaxation or Relaxation(0.0)

    @cached_property
    def changing_speed(self) -> list[Signal]:
        """Its signal, if it changes and the loads make that matter; else none."""
        return [self.rotation.signal] if self.rotation.varies and self.loading.varies_with_angle else []

    @cached_property
    def medium(self) -> Medium:
        reference = self.loading.reference
        typical = self.preview.temperatures if self.preview else [np.array([reference])] * len(self.problem.materials)
        return Medium.of(self.problem, self.root, reference, typical)

    @cached_property
    def timescales(self) -> Timescales:
        loading = self.loading
        changing = [(each.signal, each.sizes) for each in loading.loads if each.signal in loading.signals[1:]]
        listed = np.array(self.request.transient_times or [loading.last_time])
        # Fronts are costly, and are followed only at the times that were asked for.
        soonest = max(self.medium.soonest, fading_time(self.relaxation, self.tolerance))
        return find_timescales(changing, self.changing_speed, listed, soonest, self.tolerance, self.relaxation.time > 0)

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(
            self.medium,
            self.rotation,
            self.timescales,
            self.relaxation,
            self.tolerance,
            max(self.request.times),
            self.loading.sheds_heat,
            self.has_steady_state and not self.stops,
            SLOWEST_DECAY / self.timescales.last if self.stops else 0.0,
        )

    @property
    def stops(self) -> bool:
        """Whether it leaves the steady state out. Where that would need an iteration, it is found only if asked for."""
        stepped = self.loading.is_coupled or self.loading.travelling or self.changing_speed
        return bool(stepped) and STEADY not in self.request.times

    @property
    def turns(self) -> bool:
        """Whether the body may turn at some time, in this run or not."""
        return bool(self.rotation.top or self.problem.speed.variables)

    @cached_property
    def schedule(self) -> Schedule:
        """A solution can be read at any time from the earliest on, so the time after the last is covered too."""
        later = [STEADY] if self.dynamics.ends_steady else []
        if self.medium.diffusion_time / 20 > self.timescales.last:
            later.append(min(self.medium.diffusion_time / 20, self.horizon))
        changing = self.loading.signals[1:] + self.changing_speed
        found = schedule(self.timescales, changing, np.array(self.request.transient_times), np.sort(later))
        times = joined(each.check_times for each in self.standstills)
        times = times[self.timescales.resolves(times) & (times < self.timescales.last)]
        return replace(found, check_times=np.union1d(found.check_times, times))

    @cached_property
    def standstills(self) -> list[Standstill]:
        matter = self.loading.is_sharp and self.changing_speed
        return standstills(self.rotation, self.medium, self.timescales.last) if matter else []

    @property
    def horizon(self) -> float:
        """The last finite time that the run covers. Beyond it a load is not known, or its effect not checked."""
        followed = len(self.loading.signals) > 1 or self.loading.is_coupled or self.problem.speed.variables
        return self.timescales.last if followed or self.dynamics.front_lifetime == self.timescales.last else STEADY

    @property
    def has_steady_state(self) -> bool:
        return self.loading.sheds_heat and not self.unsettled

    @property
    def unsettled(self) -> list[str]:
        """The names of the loads, and of the speed, that keep changing for ever."""
        names = [each.term.name for each in self.loading.loads if not each.term.timing.settles]
        return names if self.rotation.settles else [*names, self.problem.speed.name]

    @cached_property
    def initial_range(self) -> tuple[float, ...]:
        """The lowest and highest initial temperature above the reference; empty if none is given."""
        initial = self.problem.initial
        if initial is None:
            return ()
        if not initial.variables:
            return (float(initial()) - self.loading.reference,) * 2
        found = next((each for each in self.loading.loads if each.term.kind is Kind.INITIAL), None)
        if found is None:
            found = sample_load(self.layout, load_terms(self.problem, self.loading.reference, True)[-1], 1.0)
        return found.low, found.high

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the input."""
        notes = [*self.root.notes, *self.problem.notes]
        for each in self.loading.loads:
            if each.seam > 1e-3 * (each.high - each.low) > 0:
                notes.append(
                    f"{each.term.name} differs between phi = 0 and phi = 2 pi. It is read for 0 <= phi < 2 pi; "
                    "for an angle from -pi to pi write atan2(sin(phi), cos(phi))."
                )
            if each.peak == 0 and each.term.is_given_flux and each.term.factors[0].variables:
                notes.append(f"{each.term.name} is zero at every point sampled, and has no effect.")
        factors = (quantity for each in self.loading.loads for quantity in each.term.quantities)
        for name, table in [(each.name, each.table) for each in (self.problem.speed, *factors) if each.table]:
            if len(table.times) > 1 and self.request.transient_times and table.times[0] > self.timescales.last:
                notes.append(
                    f"{name}: the table's first row is at {table.times[0]:g} s, after the run ends at "
                    f"{self.timescales.last:g} s, so its first value holds throughout. Its first column must be "
                    "the time since the start."
                )
        return tuple(dict.fromkeys(notes))
