"""All the loads of a run: where they act, what their samples showed, and their signals in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats
from femheat.meshing.triangles import Triangles
from femheat.model.request import STEADY
from femheat.solver.loads.dependent import DependentTerm
from femheat.solver.loads.edges import distinct
from femheat.solver.loads.layout import Layout
from femheat.solver.loads.samples import SampledLoad
from femheat.solver.loads.signal import CONSTANT, Signal
from femheat.solver.loads.terms import Kind, Term


@dataclass(frozen=True, eq=False)
class Loading:
    """The solver works with temperatures above `reference`, which is `absolute_reference` in kelvin."""

    layout: Layout
    loads: tuple[SampledLoad, ...]
    reference: float
    absolute_reference: float
    last_time: float  # STEADY if that is all that is asked for
    dependent: tuple[DependentTerm, ...] = ()
    is_nonlinear: bool = False  # Some property or load depends on T.
    regularising_film: float = 0.0  # an h that the matrices hold everywhere, and the coupling takes back

    def acting(self, *kinds: Kind) -> list[SampledLoad]:
        return [each for each in self.loads if each.term.kind in kinds and each.peak > 0]

    @cached_property
    def coefficients(self) -> list[SampledLoad]:
        return self.acting(Kind.COEFFICIENT)

    @cached_property
    def films(self) -> list[SampledLoad]:
        """The coefficients whose laws are linear."""
        return [each for each in self.coefficients if each.term.law.is_linear]

    @cached_property
    def on_surfaces(self) -> list[SampledLoad]:
        return [each for each in self.loads if each.term.condition]

    @cached_property
    def travelling(self) -> list[SampledLoad]:
        return [each for each in self.loads if each.term.travels]

    @property
    def varies_with_angle(self) -> bool:
        return any(each.term.varies_with_angle for each in self.loads)

    @property
    def is_coupled(self) -> bool:
        return bool(self.coefficients) or self.is_nonlinear

    @property
    def feeds_back(self) -> bool:
        return any(len(each.feedback) for each in self.dependent)

    @property
    def mixes(self) -> bool:
        """Whether the coupling makes one harmonic of another. An h that only changes in time does not."""
        own = (each.term.varies_with_angle or not each.term.law.is_linear for each in self.coefficients)
        return self.is_nonlinear or any(own)

    @property
    def moves(self) -> bool:
        """Whether some load changes its pattern in time."""
        return any(len(each.term.timing.moments) > 1 for each in self.loads)

    @cached_property
    def curved(self) -> list[SampledLoad]:
        return [each for each in self.acting(Kind.FLUX) if each.term.curved]

    @cached_property
    def edges(self) -> Floats:
        """The angles at which some flux or coefficient has an edge."""
        return distinct(np.array([edge for each in self.acting(*Kind) for edge in each.term.edges]))

    @property
    def is_sharp(self) -> bool:
        """Whether some load has edges, straight or curved."""
        return len(self.edges) + len(self.curved) > 0

    def mean_coupling(self, mesh: Triangles, fractions: Floats, final: bool = False) -> Floats:
        """(facets, fractions): the h that stands in the matrices for the coupled conditions, or their last."""
        points, times = self.layout.root.along(mesh, mesh.facets, fractions), np.array([STEADY])
        if self.last_time < STEADY and not final:
            times = np.append(self.last_time * (np.arange(64) + 0.5) / 64, [STEADY] * 8)
        total = np.full(points.shape[:2], self.regularising_film)
        for each in self.coefficients:
            acts = self.layout.covered(each.term.boundary, mesh)
            means = each.term.means(points[acts].reshape(-1, 2), each.samples) @ each.signal(times).mean(axis=0)
            total[acts] += np.maximum(means, 0.0).reshape(-1, len(fractions)) * each.term.law.typical_film
        return total

    def mean_film(self, fractions: Floats, final: bool = False) -> Floats:
        """The same with the constant h, on the layout's own mesh."""
        mesh = self.layout.mesh
        return self.layout.film_coefficient(mesh, fractions) + self.mean_coupling(mesh, fractions, final)

    @cached_property
    def signals(self) -> list[Signal]:
        """The constant one first."""
        return list(dict.fromkeys([CONSTANT, *(each.signal for each in self.acting(*Kind))]))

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
    def sheds_heat(self) -> bool:
        """Whether some surface ties the temperature down, so that a steady state exists."""
        h = self.mean_film(np.linspace(0.01, 0.99, 33), final=True)
        peak = max((each.peak for each in self.films), default=0)
        return bool(self.layout.prescribed(self.layout.mesh).any() or h.max() > 1e-9 * peak)
