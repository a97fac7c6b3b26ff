"""The frequency-domain problems that a shared basis must be able to solve.

Rotation only shifts the Laplace variable s to z = s + i n ω. So harmonic n needs the resolvent of
conduction + n² angular + film + z capacity at z = i n ω for its steady part, and out to |z| of a few
times the inverse of the earliest time for what follows the start. With relaxation, film and capacity are
multiplied by the lag.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from femheat._arrays import Complexes, Floats, Indices, max_abs
from femheat.model.request import STEADY
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.space.assembly import Loads

ORDER_RATIO = 1.45  # of the harmonics that one trial stands for: their skins differ in depth by a fifth
RATE_RATIO = 2.3  # between neighbouring trials of one band: the resolvent is smooth in the logarithm of the rate
FASTEST = 8.0  # rate that is tried, over the earliest time. A faster mode has fallen to exp(-8) by then.
PEAK_RATE = 100.0  # Faster rates are tried too, up to this over that of the wall, so that an early peak shows,
PEAK_WEIGHT = 10.0  # but only with this times the tolerance as their weight.
RIM_RATIO = 100.0  # of the `stiffnesses` at the rim that share one factorisation: it bounds the condition number
BORE_RATIO = 1000.0  # the same at the least radius, where less of the field is
AXIS_RADIUS = 0.01  # of the greatest radius: stands for the least one of a solid body, whose rates would be infinite
DIRECTIONS = 4  # right-hand sides per trial, which bounds its cost. A load of more shapes is tried in random mixtures.
FAINT_DIRECTION = 1e-7  # singular value, over the largest, of a combination of loads that is too faint to matter

# A value of z, with how much of the response to a load, and to the initial state, is made there.
Frequency = tuple[complex, float, float]


@dataclass(frozen=True, eq=False)
class Trial:
    """Harmonic `order` at z = `shift`, standing for a `band` of harmonics.

    Each column of `driven` (forces, then walls) and of `initial` weights the loads' shapes for one right-hand side.
    The root sum of squares of the solutions' errors bounds what the band can add to a temperature's error.
    """

    band: int
    order: int
    shift: complex
    lag: complex
    driven: Floats
    initial: Floats
    weights: tuple[float, float]  # of those two
    late: bool  # matters only after the last time that was asked for

    @property
    def is_sketched(self) -> bool:
        return max(self.driven.shape[1], self.initial.shape[1]) > DIRECTIONS

    def sides(self, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The weighted `driven` and `initial`, or a few random mixtures of each, in columns of their own."""
        forced = self.weights[0] * _sketch(self.driven, random)
        started = self.weights[1] * _sketch(self.initial, random)
        both = block_diag(forced, started)
        return both[: len(forced)], both[len(forced) :]

    @property
    def rate(self) -> complex:
        """The factor of the capacity."""
        return self.shift * self.lag

    @property
    def is_steady_mean(self) -> bool:
        """That one gives the heat flows, so its own matrix is factorised."""
        return self.shift == self.order == 0

    @property
    def is_wave(self) -> bool:
        return -self.rate.real > abs(self.rate.imag)


def _bands(orders: Floats) -> Indices:
    return np.floor(np.log(np.maximum(orders, 0.5)) / np.log(ORDER_RATIO)).astype(int)


def trials(dynamics: Dynamics, loads: Loads) -> list[Trial]:
    random, found = np.random.default_rng(0), []
    latest = dynamics.latest
    # A harmonic whose steady part is a wave differs too much from its neighbours to stand for them.
    alone = dynamics.relaxation.time * np.abs(dynamics.drift(loads.orders)) > 1
    labels = np.where(alone, -3 - loads.orders, _bands(loads.orders))
    for band in np.unique(labels).tolist():
        members = labels == band
        order = int(loads.orders[members][members.sum() // 2])
        # Doubled for the conjugate harmonic. Harmonic 0 has none, but gives the heat flows and gains by it.
        driven = 2 * _directions(np.concatenate([loads.forces.weights, loads.walls.weights], axis=2)[members])
        if (loads.orders[members] % 1).all():  # Edge functions at different edges hardly add up.
            driven /= np.sqrt(min(loads.edges, members.sum()))
        initial = 2 * _directions(loads.initial.weights[members])
        frequencies = _steady_frequencies(dynamics, order) + _transient_frequencies(dynamics, order, random)
        for shift, weight, start_weight in frequencies:
            forced, started = driven[:, : None if weight else 0], initial[:, : None if start_weight else 0]
            if forced.shape[1] + started.shape[1]:
                late, lag = 0 < latest < STEADY and abs(shift) * latest < 1, _lag(dynamics, order, shift)
                found.append(Trial(band, order, shift, lag, forced, started, (weight, start_weight), late))
    return found


def _lag(dynamics: Dynamics, order: int, shift: complex) -> complex:
    """As if the body turned forwards, so that both senses of rotation get the same basis."""
    return 1 + dynamics.effective_lag * (shift + 1j * (abs(dynamics.drift(order)) - order * abs(dynamics.speed)))


def _steady_frequencies(dynamics: Dynamics, order: int) -> list[Frequency]:
    """Those of the part that follows the loads, at each speed that the body passes through."""
    spin, least_spin = order * abs(dynamics.speed), dynamics.least_spin(order)
    rates = [spin] if dynamics.has_steady_part(order) and (order or not dynamics.slowest) else []
    if least_spin < spin:
        low = min(max(least_spin, least_rate(dynamics, order) / 2), spin)
        rates += [*np.geomspace(low, spin, 2 + int(np.log(spin / low) / np.log(RATE_RATIO)))[:-1]]
    return [(1j * rate, 1.0, 0.0) for rate in rates]


def _transient_frequencies(dynamics: Dynamics, order: int, random: np.random.Generator) -> list[Frequency]:
    """Those of what follows the start, or a change in a load."""
    timescales, medium, found = dynamics.timescales, dynamics.medium, []
    if not timescales.is_transient:
        return []
    spin, least_spin = order * abs(dynamics.speed), dynamics.least_spin(order)
    slowest = least_rate(dynamics, order) / abs(_lag(dynamics, order, 0))
    of_wall = medium.least_diffusivity / medium.thickness**2
    fastest = max(FASTEST / timescales.quickest, 1 / timescales.shortest_lag, PEAK_RATE * of_wall)
    if dynamics.front_lifetime:  # Anything faster is a wave, and has a basis of its own.
        fastest = 1 / (2 * dynamics.relaxation.time)
    if slowest > fastest and order:
        return []
    count = int(np.ceil(np.log(max(fastest / slowest, 1)) / np.log(RATE_RATIO)))
    # Staggered from band to band, so that together they leave no gap.
    rates = slowest * RATE_RATIO ** (np.arange(count + 1) - random.random())
    least_weight = min(1.0, PEAK_WEIGHT * dynamics.tolerance)
    started = np.append(True, rates[:-1] < FASTEST / timescales.quickest)
    weights = np.where(started, 1.0, np.maximum(timescales.bend(2 / rates), least_weight)) * np.minimum(
        1.0, rates / least_spin if least_spin else 1.0
    )
    if spin and timescales.loads_change:  # A load that swings in time shifts the steady part's frequency.
        swings = rates[(rates > spin / 4) & (rates < 4 * spin)]
        found = [(1j * (spin + rate), float(timescales.bend(2 / rate)), 0.0) for rate in swings]
        weights = np.maximum(weights, timescales.bend(2 / np.maximum(rates, spin)))
    weights = weights * ((rates <= least_spin) | (rates >= spin))  # In between, the trials of the speeds serve.
    return found + list(zip(1j * rates, weights, rates * np.where(started, 1.0, least_weight), strict=True))


def least_rate(dynamics: Dynamics, order: int) -> float:
    """Below this rate the resolvent of a harmonic hardly changes, but for a nearly uniform mode."""
    return max(1 / dynamics.medium.diffusion_time, dynamics.slowest) + angular_rates(dynamics)[0] * order**2 / 2


def _directions(weights: Complexes) -> Floats:
    """Columns d such that Σ |E w| over the rows w of `weights` is at most √Σ |E d|², for any row vector E."""
    rows = weights.reshape(weights.shape[0] * weights.shape[1], weights.shape[2])
    scale = max_abs(rows, axis=0)
    scale[scale == 0] = 1.0
    rows = rows / scale
    sizes = np.linalg.norm(rows, axis=1)
    rows = rows[sizes > 0] * np.sqrt(sizes.sum() / sizes[sizes > 0, None])
    _, values, directions = np.linalg.svd(np.vstack([rows.real, rows.imag]), full_matrices=False)
    return (directions * values[:, None] * scale)[values > FAINT_DIRECTION * values.max(initial=0)].T


def _sketch(columns: Floats, random: np.random.Generator) -> Floats:
    if columns.shape[1] <= DIRECTIONS:
        return columns
    return columns @ random.choice([-1.0, 1.0], (columns.shape[1], DIRECTIONS)) / np.sqrt(DIRECTIONS)


def angular_rates(dynamics: Dynamics) -> tuple[float, float]:
    """The least and the greatest rate at which conduction round the body evens out harmonic 1."""
    least, greatest = dynamics.medium.radii
    least = max(least, AXIS_RADIUS * greatest)
    return dynamics.medium.least_diffusivity / greatest**2, dynamics.medium.greatest_diffusivity / least**2


def stiffnesses(dynamics: Dynamics, found: list[Trial]) -> Floats:
    """(trials, 2): what the capacity and angular terms add up to, as a rate, at the greatest and the least radius."""
    rates = np.abs([trial.rate for trial in found]) + 1 / dynamics.medium.diffusion_time
    squares = np.array([trial.order for trial in found], dtype=float) ** 2
    return rates[:, None] + squares[:, None] * angular_rates(dynamics)


def by_pole(dynamics: Dynamics, found: list[Trial], cooling: float) -> list[Indices]:
    """Group the trials whose matrices are so alike that one factorisation is a good inverse for all.

    `cooling` is the rate at which the walls would take away a uniform temperature.
    """
    rim, bore = np.log(stiffnesses(dynamics, found)).T
    waves = np.array([trial.is_wave for trial in found])
    exact = np.array([trial.is_steady_mean for trial in found])
    if exact.any() and cooling > 0:  # Its matrix also serves whatever is not much faster than the slowest mode.
        slowest = np.log(min(cooling, np.pi**2 / dynamics.medium.diffusion_time))
        exact |= ~waves & (rim < slowest + np.log(RIM_RATIO) / 2) & (bore < slowest + np.log(BORE_RATIO) / 2)
    groups = [np.flatnonzero(exact), *_even_parts(np.flatnonzero(~exact & ~waves), rim, RIM_RATIO)]
    groups = [part for group in groups for part in _even_parts(group, bore, BORE_RATIO)]
    squares = np.log([max(trial.order, 1) ** 2 for trial in found])
    return groups + _even_parts(np.flatnonzero(waves), squares, RIM_RATIO)


def _even_parts(members: Indices, levels: Floats, ratio: float) -> list[Indices]:
    """Part the members so that their `levels`, which are logarithms, are within that ratio."""
    if not len(levels := levels[members]):
        return []
    count = max(1.0, np.ceil(np.ptp(levels) / np.log(ratio)))
    labels = np.minimum(np.floor((levels - levels.min()) / (np.ptp(levels) or 1.0) * count), count - 1)
    return [members[labels == label] for label in np.unique(labels)]
