"""Properties that vary with the temperature, as their integrals: the enthalpy, and Kirchhoff's potential.

The equations hold only those integrals, so no peak is too narrow for a step or a cell to keep its heat.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats, Indices, Mask, max_abs
from femheat.errors import InputError
from femheat.model.quantity import Quantity
from femheat.solver.laws.interface import Law

HOTTEST = 1e5  # kelvin from the reference, up to which a law is known: no solid comes near it
STEP = 2.5e-3  # in the root of that difference: the knots are 0.005 K apart at 1 K, and 0.16 K at 1000 K
_BELOW = int(np.sqrt(HOTTEST / 10) / STEP)  # knots below the reference
BENT = 1e-4  # of a property, from knot to knot: where it bends more, a peak or a jump may lie between them
MOST_BENT, CLOSER = 500, 256  # Up to so many such gaps get so many samples each, which costs as much as all the rest.
WEAKEST = 0.1  # of a typical value: the least that stands in for a property where it has none
SMOOTH_DEGREE = 5  # What a polynomial of this degree can follow, a few shapes of the field can too.


def valid_range(is_valid: Callable[[Floats], Mask], near: float) -> tuple[float, float]:
    """The unbroken range of valid temperatures that is nearest to `near`; an empty one if there is none."""
    offsets = np.geomspace(1e-6, HOTTEST, 160)
    probes = near + np.concatenate([-offsets[::-1], [0.0], offsets])
    good = is_valid(probes)
    if not good.any():
        return np.inf, -np.inf
    start, bad = np.flatnonzero(good)[np.abs(probes[good] - near).argmin()], np.flatnonzero(~good)

    def border(inside: float, outside: float) -> float:
        while abs(outside - inside) > 1e-13 * max(abs(inside), 1.0):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if is_valid(np.array([middle]))[0] else (inside, middle)
        return float(inside)

    low = border(probes[below[-1] + 1], probes[below[-1]]) if len(below := bad[bad < start]) else -np.inf
    return low, border(probes[above[0] - 1], probes[above[0]]) if len(above := bad[bad > start]) else np.inf


@dataclass(frozen=True, eq=False)
class Varying(Law):
    """The product of `factors` in a `region`: its conductivity along some `directions`, or else its heat capacity.

    The matrices hold its `base` value. Its integral from the reference, over the base, is the temperature plus an
    excess, which is straight between the knots. Where it is not positive, the nearest value that is stands in.
    """

    region: int
    directions: tuple[int, ...]
    factors: Sequence[Quantity]
    base: float
    _slopes: Floats
    _offsets: Floats

    @classmethod
    def of(
        cls, region: int, directions: tuple[int, ...], factors: Sequence[Quantity], reference: float, typical: Floats
    ) -> "Varying":
        """The base is the geometric mean at the `typical` temperatures. Those count from the reference too."""
        roots = STEP * np.arange(-_BELOW, int(np.sqrt(HOTTEST) / STEP) + 1)
        knots, values = roots * np.abs(roots), _product(factors, reference)
        rows = np.concatenate([[0.0], *(each.kinks - reference for each in factors)])
        rows = rows[(rows > knots[0]) & (rows < knots[-1])]
        means = _means(values, knots, rows)
        if np.isnan(means).all():
            name = next(each.name for each in factors if not (each.where_valid(T=reference) > 0).all())
            raise not_positive(name, reference)
        bends = np.nan_to_num(np.abs(np.diff(means, 2, prepend=means[0], append=means[-1])) / means)
        bends = np.max([bends, np.roll(bends, 1), np.roll(bends, -1)], axis=0)  # A jump may look straight halfway up.
        bent = np.argpartition(-bends, MOST_BENT)[:MOST_BENT]
        if len(bent := bent[bends[bent] > BENT]):
            ends = np.union1d(knots[bent], knots[bent + 1])
            closer = np.linspace(knots[bent], knots[bent + 1], CLOSER).ravel()
            inside = rows[(rows > ends[0]) & (rows < ends[-1])]
            means[bent] = _means(values, ends, np.append(closer, inside))[np.searchsorted(ends, knots[bent])]
        known = np.flatnonzero(~np.isnan(means))
        filled = np.interp(np.arange(len(means)), known, means[known])
        base = float(np.exp(np.log(filled[_piece(typical, len(means))]).mean()))
        slopes = np.where(np.isnan(means), np.maximum(filled / base, WEAKEST), means / base) - 1
        rises = slopes * np.diff(knots)
        starts = np.concatenate([-np.cumsum(rises[_BELOW - 1 :: -1])[::-1], [0.0], np.cumsum(rises[_BELOW:-1])])
        return cls(region, directions, factors, base, slopes, starts - slopes * knots[:-1])

    def law(self, points: Floats, angles: Floats, times: Floats) -> Law:
        """It is the same everywhere."""
        return self

    def flux(self, temperatures: Floats) -> Floats:
        """Minus the excess."""
        piece = _piece(temperatures, len(self._slopes))
        found = self._slopes.take(piece)
        found *= temperatures
        found += self._offsets.take(piece)
        return np.negative(found, out=found)

    def ratio(self, temperatures: Floats) -> Floats:
        """The property over its base."""
        return 1 + self._slopes.take(_piece(temperatures, len(self._slopes)))

    def kink_size(self, low: float, high: float) -> float:
        """By how many kelvin its excess leaves a smooth curve between those temperatures."""
        along = np.cos(np.linspace(0, np.pi, 400))
        values = self.flux(low + (high - low) * (1 + along) / 2)
        return float(max_abs(values - np.polynomial.Chebyshev.fit(along, values, SMOOTH_DEGREE)(along)))


def not_positive(name: str, temperature: float) -> InputError:
    return InputError(
        f"{name} is not a positive number at T = {temperature:.6g}, which the body reaches. Give it for a wider "
        "range of temperature, or check the loads and temperature_unit."
    )


def _piece(temperatures: Floats, count: int) -> Indices:
    places = np.sqrt(np.abs(np.atleast_1d(temperatures)))
    np.copysign(places, temperatures, out=places)
    places *= 1 / STEP
    places += _BELOW
    return np.fmin(np.fmax(places, 0, out=places), count - 1, out=places).astype(np.intp)


def _product(factors: Sequence[Quantity], reference: float) -> Callable[[Floats], Floats]:
    """It is NaN where a factor is not positive. A Python function is called only where it seems to have values."""

    def positive(factor: Quantity, temperatures: Floats) -> Floats:
        values = np.broadcast_to(factor.where_valid(T=reference + temperatures), temperatures.shape)
        return np.where(values > 0, values, np.nan)

    def product(temperatures: Floats) -> Floats:
        found, tried = np.full(len(temperatures), np.nan), (temperatures >= low) & (temperatures <= high)
        found[tried] = np.prod([positive(each, temperatures[tried]) for each in factors], axis=0)
        return found

    low, high = -np.inf, np.inf
    if any(each.is_opaque for each in factors):
        low, high = valid_range(lambda at: ~np.isnan(product(at)), 0.0)
    return product


def _means(values: Callable[[Floats], Floats], knots: Floats, more: Floats) -> Floats:
    """Between each two knots, by Gauss's rule on the pieces that some `more` points cut."""
    cuts = np.union1d(knots, more)
    widths = np.diff(cuts)
    with np.errstate(over="ignore"):
        pieces = sum(values(cuts[:-1] + widths * (0.5 + side / np.sqrt(12))) for side in (-1, 1)) * widths / 2
        means = np.add.reduceat(pieces, np.searchsorted(cuts, knots[:-1])) / np.diff(knots)
    return np.where(means < 1e100, means, np.nan)
