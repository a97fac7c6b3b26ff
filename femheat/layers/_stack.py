"""What the user states about a stack of layers, and what can be asked of it."""

import importlib
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femheat import _checks
from femheat._arrays import Floats
from femheat._coordinates import broadcast, within
from femheat.errors import AccuracyWarning, ConvergenceError, InputError
from femheat.layers import _limits
from femheat.layers._medium import Medium, Points
from femheat.layers._modes import lowest_modes
from femheat.layers._sturm import decay_rates

# Each method lives in the private module of its name. Its default tolerance is a fraction of the temperature span.
DEFAULT_TOLERANCES = {"laplace": 1e-9, "series": 1e-9, "fem": 1e-5}
# Two results can agree more closely than this by chance, but a sum of doubles is not that accurate.
_LEAST_ERROR = 1e-14
# Keeps the tables of one value per layer and mode in memory.
_MOST_MODES = 100_000
# exp(2M) must stay well inside the range of a double, which ends at exp(709).
_LARGEST_EXPONENT = 300.0
# Above this crowding, rounding mixes a mode with its neighbour by about 1e-6 or more.
_MOST_CROWDING = 1e9


@dataclass(frozen=True)
class Layer:
    """One layer, in which T_t + velocity T_x = diffusivity T_xx.

    Units: m, m²/s, W/(m K), m/s. A positive `velocity` carries heat towards the right; the paper's w is its negative.
    `initial` is the layer's temperature at t = 0.
    """

    thickness: float
    diffusivity: float
    conductivity: float
    velocity: float = 0.0
    initial: float = 0.0

    def __post_init__(self) -> None:
        for name in ("thickness", "diffusivity", "conductivity"):
            object.__setattr__(self, name, _checks.positive(name, getattr(self, name)))
        for name in ("velocity", "initial"):
            object.__setattr__(self, name, _checks.finite(name, getattr(self, name)))


@dataclass(frozen=True)
class Stack:
    """Layers in perfect contact, listed from left to right and starting at x = `origin`.

    T and conductivity × T_x are continuous. The two ends are held at the temperatures `left` and `right`.
    """

    layers: Sequence[Layer]
    left: float = 0.0
    right: float = 0.0
    origin: float = 0.0

    def __post_init__(self) -> None:
        layers = tuple(self.layers) if isinstance(self.layers, Iterable) else ()
        if not layers or not all(isinstance(layer, Layer) for layer in layers):
            raise InputError(f"layers must be a list of one or more Layer objects, not {self.layers!r}.")
        object.__setattr__(self, "layers", layers)
        for name in ("left", "right", "origin"):
            object.__setattr__(self, name, _checks.finite(name, getattr(self, name)))
        if not (np.diff(self.edges) > 0).all():
            raise InputError("A layer is too thin to tell its edges apart. Move origin nearer to it, or leave it out.")

    @property
    def edges(self) -> Floats:
        """The positions of the ends and interfaces in m, shape (layers + 1,)."""
        lengths = [self.origin, *(layer.thickness for layer in self.layers)]
        return np.array([math.fsum(lengths[: count + 1]) for count in range(len(lengths))])

    def eigenvalues(self, count: int) -> Floats:
        """The `count` lowest decay rates σ_n in 1/s, increasing; a mode is φ_n(x) exp(−σ_n t).

        A rate below 1e-250, which takes a flow that traps heat, is returned as zero.
        """
        return decay_rates(self._medium(), _checks.whole("count", count, 1, _MOST_MODES))

    def eigenfunctions(self, x: ArrayLike, count: int) -> Floats:
        """The modes φ_n at `x`, shape (count, *x.shape): orthonormal under `weight`, rising from the left end."""
        x = self._positions(x)
        medium, points = self._medium(), self._locate(x)
        exponent = _bounded_exponent(medium, points)
        modes = lowest_modes(medium, _checks.whole("count", count, 1, _MOST_MODES))
        if modes.crowding.max() > _MOST_CROWDING:
            warnings.warn(
                f"The decay rate of mode {modes.crowding.argmax() + 1} differs from its neighbour's by only "
                f"{1 / modes.crowding.max():.1g} of itself, so rounding mixes the two shapes. "
                "Treat them as a pair; for temperatures use method='laplace'.",
                AccuracyWarning,
                stacklevel=2,
            )
        return (modes.at(points).T * np.exp(-exponent)).reshape(count, *x.shape)

    def weight(self, x: ArrayLike) -> Floats:
        """(λ/a) exp(−∫ u/a dx), integrated from the left end: the weight under which the modes are orthonormal."""
        x = self._positions(x)
        medium, points = self._medium(), self._locate(x)
        return (medium.capacity[points.layer] * np.exp(2 * _bounded_exponent(medium, points))).reshape(x.shape)[()]

    def steady(self, x: ArrayLike) -> Floats:
        """The temperature at `x` as t → ∞, in closed form."""
        x = self._positions(x)
        return self._temperatures(x, _limits.steady(self._medium(), self._locate(x)).reshape(x.shape))

    def temperature(
        self, x: ArrayLike, t: ArrayLike, method: str = "laplace", *, tolerance: float | None = None
    ) -> Floats:
        """The temperature at positions `x` in m and times `t` in s, which broadcast.

        `method` is "laplace", "series" (the paper's) or "fem". `tolerance` is a fraction of the span of the end and
        initial temperatures: by default 1e-9, and 1e-5 for "fem". A method that misses it gives an AccuracyWarning,
        except the series, which raises ConvergenceError.
        """
        method = _checks.one_of("method", method, DEFAULT_TOLERANCES)
        tolerance = DEFAULT_TOLERANCES[method] if tolerance is None else _checks.positive("tolerance", tolerance)
        x, t = broadcast(x=self._positions(x), t=within("t", t, 0.0))
        medium, scaled = self._medium(), np.empty(x.shape)
        for time in np.unique(t):
            now = t == time
            scaled[now] = _solve(medium, self._locate(x[now]), float(time), method, tolerance)
        return self._temperatures(x, scaled)

    def _levels(self) -> Floats:
        return np.array([self.left, *(layer.initial for layer in self.layers), self.right])

    def _medium(self) -> Medium:
        thickness, diffusivity, conductivity, velocity = np.array(
            [(layer.thickness, layer.diffusivity, layer.conductivity, layer.velocity) for layer in self.layers]
        ).T
        levels = self._levels()
        return Medium(thickness, diffusivity, conductivity, velocity, (levels - levels.min()) / (np.ptp(levels) or 1))

    def _positions(self, x: ArrayLike) -> Floats:
        return within("x", x, *self.edges[[0, -1]])

    def _locate(self, x: Floats) -> Points:
        """A point on an interface belongs to the layer on its right."""
        edges, thickness = self.edges, self._medium().thickness
        layer = np.searchsorted(edges[1:-1], x.ravel(), side="right")
        return Points(layer, np.minimum(x.ravel() - edges[layer], thickness[layer]))

    def _temperatures(self, x: Floats, scaled: Floats) -> Floats:
        """Undo the scaling, and give the ends their prescribed values exactly."""
        levels, edges = self._levels(), self.edges
        inside = levels.min() + np.ptp(levels) * scaled
        return np.select([x == edges[0], x == edges[-1]], [self.left, self.right], inside)[()]


def _solve(medium: Medium, points: Points, time: float, method: str, tolerance: float) -> Floats:
    if time == 0 or not medium.levels.any():
        return _limits.initial(medium, points)
    # Imported by name, so that scikit-fem is loaded only for "fem".
    solver = importlib.import_module(f"femheat.layers._{method}")
    # Overflow ends as a value that is not finite, which is refused below.
    with np.errstate(all="ignore"):
        values, error = solver.solve(medium, points, time, tolerance)
    if not (np.isfinite(values).all() and math.isfinite(error)):
        raise ConvergenceError(
            f"method={method!r} leaves the range of double precision at t = {time:g}. Check the units of the layers "
            "and of t; for the limits use t = 0 or steady()."
        )
    error = max(error, _LEAST_ERROR)
    if error > tolerance:
        warnings.warn(
            f"method={method!r} may be off by {error:.1g} of the temperature span at t = {time:g}, against a "
            f"tolerance of {tolerance:g}. Raise tolerance, or compare with another method.",
            AccuracyWarning,
            stacklevel=3,
        )
    return values


def _bounded_exponent(medium: Medium, points: Points) -> Floats:
    if np.abs(medium.edge_exponents).max() > _LARGEST_EXPONENT:
        raise ConvergenceError(
            f"At a Péclet number of {medium.peclet.sum():.3g} the modes and their weight leave the range of double "
            "precision. The eigenvalues and temperatures are still available."
        )
    return medium.exponent(points)
