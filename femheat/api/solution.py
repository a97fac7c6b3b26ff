"""What `Problem.solve` returns."""

import copy
import math
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from femheat._arrays import Complexes, Floats, Indices
from femheat._checks import one_of, whole
from femheat._progress import progress
from femheat._threads import one_blas_thread
from femheat.api.arguments import as_seconds, finite_array, shaped
from femheat.api.pictured import Pictured
from femheat.errors import AccuracyWarning, FemheatWarning, InputError
from femheat.meshing.generate import load_mesher
from femheat.model.request import STEADY, Request, Time, as_time, as_times, time_label
from femheat.model.statement import Statement
from femheat.results.reading.reading import Reading
from femheat.results.reading.shortfall import shortfall
from femheat.results.reading.summary import peak_remarks, remarks, summarise
from femheat.solver.field.sampling import Places
from femheat.solver.loads.refusals import require_steady_state
from femheat.solver.solve import run

if TYPE_CHECKING:
    from femheat.api.problem import Problem
    from femheat.results.pictures.scene import Scene


def solve(problem: "Problem", statement: Statement, request: Request) -> "Solution":
    load_mesher(statement.body)
    began = perf_counter()
    with progress("Reading the loads") as report, one_blas_thread():
        if statement.mechanics is None:
            reading = Reading(run(statement, request, request.settings.time_limit or math.inf, report))
        else:
            from femheat.results.reading.stresses import Stresses
            from femheat.stress import control

            outcome, stressed = control.run(statement, request, report)
            reading = Reading(outcome, Stresses(outcome, stressed))
    notes = _notes(reading)
    solution = Solution(problem, reading, [str(note) for note in notes], perf_counter() - began)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return solution


def _notes(reading: Reading) -> list[FemheatWarning]:
    missed, others = [] if reading.outcome.converged else [shortfall(reading.outcome)], remarks(reading.outcome)
    if (stresses := reading.stresses) is not None:
        from femheat.results.reading.stress_summary import stress_remarks, stress_shortfall

        missed += [] if stresses.solved.converged else [stress_shortfall(stresses)]
        others += stress_remarks(stresses)
    return [*map(AccuracyWarning, missed), *map(FemheatWarning, others)]


class Solution(Pictured):
    """The temperature field of a problem, at any point and time.

    Wherever a method takes `t`, that is seconds or "steady", or an array of them; by default the last of
    `times`. Arguments broadcast, and single values give a float.
    """

    def __init__(self, problem: "Problem", reading: Reading, notes: list[str], seconds: float) -> None:
        self._problem, self._reading, self._notes, self._seconds = problem, reading, notes, seconds
        self._outcome, self._study = reading.outcome, reading.outcome.study
        self._further = reading  # the latest run for times that the first does not cover

    @property
    def problem(self) -> "Problem":
        return self._problem

    @property
    def times(self) -> list[Time]:
        return [time_label(time) for time in self._study.request.times]

    @property
    def estimated_error(self) -> float:
        """In kelvin, for any temperature anywhere. It covers the mesh, the harmonics and the basis."""
        return self._outcome.errors.total

    @property
    def converged(self) -> bool:
        """Whether the estimated error is within the tolerance, and those of any stresses within theirs."""
        return self._reading.converged

    @property
    def warnings(self) -> list[str]:
        return list(self._notes)

    @cached_property
    def probes(self) -> dict[str, Floats]:
        """The temperature of each probe along `times`."""
        return self._reading.probes(np.array(self._study.request.times))

    def temperature(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None = None,
        *,
        frame: str = "lab",
        region: str | None = None,
    ) -> Any:
        """`phi` is in radians. With frame="body" it is the angle that the point had at t = 0.

        On a contact, `region` says which side is read.
        """
        reading, shape, where = self._points(r, phi, z, t, frame, region)
        return shaped(reading.sampler.temperatures(*where), shape)

    def heat_flux(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None = None,
        *,
        frame: str = "lab",
        region: str | None = None,
    ) -> Floats:
        """The heat flux vector in W/m². The last axis holds its components along r, phi and z."""
        reading, shape, where = self._points(r, phi, z, t, frame, region)
        return reading.sampler.heat_fluxes(*where).reshape(*shape, 3)

    def displacement(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None = None,
        frame: str = "lab",
        *,
        region: str | None = None,
    ) -> Floats:
        """In metres, for a problem with `stress`. The last axis holds the components along r, phi and z."""
        return self._stresses(r, phi, z, t, frame, region)[..., :3]

    def stress(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None = None,
        frame: str = "lab",
        *,
        region: str | None = None,
    ) -> Floats:
        """In Pa, positive in tension. The last axis holds rr, phiphi, zz, rphi, phiz and rz.

        Between two materials, `region` says which side is read.
        """
        return self._stresses(r, phi, z, t, frame, region)[..., 3:9]

    def von_mises(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None = None,
        frame: str = "lab",
        *,
        region: str | None = None,
    ) -> Any:
        """In Pa."""
        values = self._stresses(r, phi, z, t, frame, region)[..., 9]
        return shaped(values, values.shape)

    def min(self, t: ArrayLike | None = None) -> Any:
        """The lowest temperature in the body."""
        reading, times = self._at(t)
        return shaped([low.value for low, _ in reading.extremes(times.ravel())], times.shape)

    def max(self, t: ArrayLike | None = None) -> Any:
        """The highest temperature in the body."""
        reading, times = self._at(t)
        return shaped([high.value for _, high in reading.extremes(times.ravel())], times.shape)

    def overall_peak(self) -> dict[str, Any]:
        """The hottest instant from 0 to the last time, or the steady state if that is listed and hotter.

        The keys are temperature, time, r, phi_deg and z.
        """
        for note in peak_remarks(self._reading):
            warnings.warn(AccuracyWarning(note), stacklevel=2)
        return dict(self._summary["overall_peak"])

    def mean(self, t: ArrayLike | None = None) -> Any:
        """The average temperature over the volume."""
        reading, times = self._at(t)
        return shaped(reading.means(times.ravel()), times.shape)

    def heat_flow(self, surface: str, t: ArrayLike | None = None) -> Any:
        """The net watts that enter through a surface. Together they equal the rate at which heat is stored."""
        one_of("surface", surface, self.problem.body.surfaces)
        reading, times = self._at(t)
        return shaped(reading.flows(times.ravel())[surface], times.shape)

    @cached_property
    def basis(self) -> Any:
        """The scikit-fem basis on the section. Its mesh has the body's surfaces as named boundaries."""
        from femheat.api.in_skfem import skfem_basis

        return skfem_basis(self._outcome.field.space)

    def harmonic(self, n: int, t: Time | None = None) -> Complexes:
        """The coefficients in `basis` of T_n, where T = Σ T_n exp(i n phi) over all whole n.

        T_0 is real, and T_-n is the conjugate of T_n. A harmonic too faint to be solved is zero.
        """
        order = whole("n", n, -(10**9), 10**9)
        reading, time = self._at(self.times[-1] if t is None else time_label(as_time(t)))
        if reading is not self._reading:
            raise InputError("The run on this basis does not cover that time. Add it to `times`.")
        values = reading.harmonic(abs(order), float(time))
        return values.real if order == 0 else values if order > 0 else values.conj()

    @cached_property
    def _summary(self) -> dict[str, Any]:
        began = perf_counter()
        with progress("Summarising"), one_blas_thread():
            summary = summarise(self._reading)
        return {
            **summary,
            "seconds": self._seconds + perf_counter() - began,
            "warnings": [*self._notes, *peak_remarks(self._reading)],
        }

    def summary(self) -> dict[str, Any]:
        """What `femheat run` writes to summary.json."""
        return copy.deepcopy(self._summary)

    def write(self, path: str | os.PathLike[str], t: Time | Iterable[Time] | None = None) -> None:
        """Write the revolved body for ParaView: a .pvd or .xdmf series of `times`, or a .vtu of the last one.

        `t` chooses other times. Files that are there already are replaced only once the new ones are whole.
        """
        from femheat.results.export import paraview

        reading, times = self._at(
            self.times if t is None else [time_label(time) for time in as_times(t)],
            stresses=self._reading.stresses is not None,
        )
        paraview.write(reading, path, times.tolist(), chosen=t is not None)

    def write_report(self, path: str | os.PathLike[str], title: str = "Temperatures") -> None:
        """Write the report of `femheat run`, as one self-contained HTML file."""
        from femheat.results.report.report import write

        write(self._reading, self._summary, title, path)

    def _scene(self, t: Time | None) -> "Scene":
        from femheat.results.pictures.scene import Scene

        reading, time = self._at(self.times[-1] if t is None else time_label(as_time(t)), depth=4)
        return Scene(reading, float(time))

    def _repr_html_(self) -> str:
        from femheat.results.report.notebook import solution_card

        return solution_card(self._reading, self._summary)

    def __repr__(self) -> str:
        verdict = "" if self.converged else ", tolerance not met"
        return f"<Solution at {len(self.times)} time(s), estimated error {self.estimated_error:.2g} K{verdict}>"

    def _at(self, t: ArrayLike | None, depth: int = 3, stresses: bool = False) -> tuple[Reading, Floats]:
        """The times as seconds, and the run to read them from."""
        times = as_seconds(self.times[-1] if t is None else t)
        if (times == STEADY).any():
            require_steady_state(self._study)
        if stresses:
            return self._with_stresses(times), times
        reading, finite = self._reading, times[times < STEADY]
        first, last = float(finite[finite > 0].min(initial=STEADY)), float(finite.max(initial=0.0))
        if first < self._study.timescales.earliest * (1 - 1e-9):
            message = f"t = {first:g} s is earlier than any time that was resolved, and may miss the tolerance."
            warnings.warn(AccuracyWarning(f"{message} Add it to `times`."), stacklevel=depth)
        elif len(soon := finite[(finite > 0) & ~self._study.timescales.resolves(finite)]):
            message = f"t = {soon[0]:g} s is sooner after a jump in a load than any time that was resolved."
            warnings.warn(AccuracyWarning(f"{message} It may miss the tolerance: add it to `times`."), stacklevel=depth)
        if _covers(reading, times):
            return reading, times
        # A steady run knows nothing of the start, and some runs know nothing beyond their last time.
        if not _covers(self._further, times) or first < self._further.outcome.study.timescales.earliest:
            wanted = {*times[times == STEADY].tolist(), *([0.0, min(first, last), last] if len(finite) else [])}
            self._solve_further(replace(self._study.problem, mechanics=None), wanted)
        return self._further, times

    def _with_stresses(self, times: Floats) -> Reading:
        """A time at which the body is loaded unlike at those that were solved takes a further run."""
        for each in (self._reading, self._further):
            if each.stresses and _covers(each, times):
                later = times[(times > 0) & (times < STEADY)]
                if each.outcome.study.timescales.resolves(later).all() and each.stresses.covers(times):
                    return each
        self._solve_further(self._study.problem, set(times.ravel().tolist()))
        return self._further

    def _solve_further(self, statement: Statement, times: set[float]) -> None:
        request = replace(self._study.request, times=tuple({*self._study.request.times, *times}), probes=())
        self._further = solve(self.problem, statement, request)._reading

    def _stresses(
        self, r: ArrayLike, phi: ArrayLike, z: ArrayLike, t: ArrayLike | None, frame: str, region: str | None
    ) -> Floats:
        if self._reading.stresses is None:
            raise InputError("This problem did not ask for stresses. Give it stress=femheat.Stress(), or [stress].")
        reading, shape, where = self._points(r, phi, z, t, frame, region, stresses=True)
        assert reading.stresses is not None
        values = reading.stresses.at(*where)
        return values.reshape(*shape, values.shape[1])

    def _points(
        self,
        r: ArrayLike,
        phi: ArrayLike,
        z: ArrayLike,
        t: ArrayLike | None,
        frame: str,
        region: str | None,
        stresses: bool = False,
    ) -> tuple[Reading, tuple[int, ...], tuple[Places, Indices, Floats, Floats]]:
        one_of("frame", frame, ("lab", "body"))
        reading, times = self._at(t, 4, stresses)
        radii, angles, heights = (finite_array(name, value) for name, value in (("r", r), ("phi", phi), ("z", z)))
        try:
            shape = np.broadcast_shapes(radii.shape, angles.shape, heights.shape, times.shape)
        except ValueError:
            shapes = ", ".join(str(each.shape) for each in (radii, angles, heights, times))
            raise InputError(f"The shapes of r, phi, z and t do not broadcast together: {shapes}.") from None
        points = np.stack(np.broadcast_arrays(radii, heights), axis=-1)
        index: Indices = np.arange(points.size // 2).reshape(points.shape[:-1])
        index, angles, times = (np.broadcast_to(each, shape).ravel() for each in (index, angles, times))
        names = self.problem.body.regions
        side = -1 if region is None else names.index(one_of("region", region, names))
        places = reading.sampler.locate(points.reshape(-1, 2), np.full(points.size // 2, side))
        return reading, shape, (places, index, reading.lab_angles(angles, times, frame == "body"), times)


def reading_of(solution: Solution) -> Reading:
    return solution._reading


def _covers(reading: Reading, times: Floats) -> bool:
    study, finite = reading.outcome.study, times[times < STEADY]
    if len(finite) < times.size and study.stops:
        return False
    return not len(finite) or (study.timescales.is_transient and finite.max() <= study.horizon * (1 + 1e-12))
