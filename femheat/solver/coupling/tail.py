"""The harmonics beyond those that are solved, for a flux with sharp edges.

A jump J at the angle α has the harmonics J exp(-i n α) / (2π i n). At its trailing edge the temperature has a
cusp, where their sum converges like 1 / √n, so millions of them count. High harmonics follow their load at once,
and their response is smooth in log n. So it is solved for a few dozen n on the same mesh, interpolated, and summed
in closed form.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Complexes, Floats, Indices
from femheat.solver.basis.reduction import Reduced, reduce
from femheat.solver.basis.ritz import ritz_pairs
from femheat.solver.coupling.exchange import Coupling
from femheat.solver.coupling.stepping import History
from femheat.solver.loads.dynamics import Dynamics
from femheat.solver.loads.loading import Loading
from femheat.solver.space.assembly import Loads, Patterns, System, flux_jumps, surface_patterns

SOLVED_RATIO = 1.7  # between the orders that are solved
KNOT_RATIO = 1.12  # between those that are joined by straight lines
OVERLAP = 4  # The tail starts this many times below the last harmonic, so that it can be tested there.


@dataclass(frozen=True, eq=False)
class Summation:
    """Sums over the harmonics n > `last` of a coefficient that is known at the `solved` orders."""

    last: int
    solved: Floats

    @classmethod
    def between(cls, last: int, top: float) -> "Summation":
        first, top = max(last // OVERLAP, 1), max(top, 8.0 * last)
        return cls(last, np.round(np.geomspace(first, top, 2 + int(np.log(top / first) / np.log(SOLVED_RATIO)))))

    def interpolation(self, orders: Floats) -> Floats:
        """(orders, solved). A coefficient falls about like n^-1.5, and what is left is smooth in log n."""
        from scipy.interpolate import CubicSpline

        return CubicSpline(np.log(self.solved), np.diag(self.solved**1.5))(np.log(orders)) / orders[:, None] ** 1.5

    @cached_property
    def _ramps(self) -> tuple[Floats, Floats]:
        """Knots k, and (knots, solved) how much of each ramp max(k - n, 0) the coefficient holds."""
        count = 3 + int(np.log(self.solved[-1] / self.last) / np.log(KNOT_RATIO))
        knots = np.unique(np.round(np.geomspace(self.last + 1, self.solved[-1], count)))
        # Chords lie above a convex curve. Lowering their ends by a twelfth of the bend restores the mean.
        step = np.gradient(knots)[:, None]
        near = [self.interpolation(knots * (1 + side)) for side in (-1e-2, 0, 1e-2)]
        values = near[1] - (step**2 - 1) / 12 * (near[0] - 2 * near[1] + near[2]) / (1e-2 * knots[:, None]) ** 2
        values[-1] = 0.0
        knots, values = np.append(self.last, knots), np.vstack([0 * values[:1], values])
        return knots, np.diff(np.diff(values, axis=0) / np.diff(knots)[:, None], axis=0, prepend=0, append=0)

    def __call__(self, x: Floats) -> Complexes:
        """(x, solved): Σ exp(i n x) times the weight of each solved order in harmonic n."""
        knots, amounts = self._ramps
        x = ((x + np.pi) % (2 * np.pi) - np.pi)[:, None]
        x = np.where(np.abs(x) < 1e-14, 1e-14, x)
        half, square = knots * x / 2, 4 * np.sin(x / 2) ** 2
        sine = np.sin(half)
        # Σ (k - n) exp(i n x) over 0 < n < k, less a term that cancels between the ramps.
        series = (knots**3 - knots) * x / 6 * (1 - half * half / 5)
        imaginary = np.where(np.abs(half) < 0.02, series, (knots * np.sin(x) - 2 * sine * np.cos(half)) / square)
        return (2 * sine * sine / square) @ amounts + 1j * (imaginary @ amounts)


def tail_basis(
    dynamics: Dynamics,
    system: System,
    jumps: Floats,
    summation: Summation,
    history: History | None,
    times: Floats,
    allowed: float,
    span: float,
) -> Reduced:
    """For the `jumps` (surface points, edges, channels) in the given flux, and in the coupling flux at `times`."""
    orders, columns = summation.solved.astype(int), [jumps.reshape(len(jumps), -1) / np.sqrt(jumps.shape[1])]
    if history is not None and history.coupling is not None:
        upper = history.modes.orders[:, None] * np.abs(history.fluxes(times)) * 2 * np.pi
        sizes = upper[:, upper.shape[1] // 2 :].max(axis=(0, 1))  # about the largest amount of each shape in a jump
        columns.append(np.zeros((len(jumps), len(sizes))))
        columns[-1][history.coupling.exchange.index] = sizes * history.coupling.shapes
    # Each solved order stands for a band of harmonics, which together hold this share of a jump.
    unit = surface_patterns(system, np.hstack(columns)[:, None] * np.log(SOLVED_RATIO) / (2 * np.pi) + 0j)
    forces = Patterns(unit.shapes, np.repeat(unit.weights, len(orders), axis=0))
    none = Patterns(unit.shapes[:, :0], forces.weights[:, :, :0])
    return reduce(dynamics, system, Loads(orders, forces, none, none), allowed, span, settled=True)


class Tail:
    """A part of a field, with a row of coefficients for each edge and solved order."""

    def __init__(
        self,
        dynamics: Dynamics,
        loading: Loading,
        system: System,
        summation: Summation,
        history: History | None,
        reduced: Reduced,
    ) -> None:
        self._dynamics, self._loading, self._summation, self._history = dynamics, loading, summation, history
        self._coupling = None if history is None else history.coupling
        self.edges, self.shapes, orders, jumps = (
            loading.edges,
            reduced.shapes,
            reduced.orders,
            flux_jumps(loading, system),
        )
        stiffness, shift = reduced.conduction + reduced.film, 1 / dynamics.medium.diffusion_time
        pairs = [ritz_pairs(stiffness + float(n) ** 2 * reduced.angular, reduced.capacity, shift) for n in orders]
        self._decay, self._vectors = (np.array(each) for each in zip(*pairs, strict=True))
        on_surface = system.surface.trace @ self.shapes
        known = np.einsum("qs,q,qec->sec", on_surface, system.surface.weights, jumps)
        self._drive = np.einsum("jsm,sec->ejmc", self._vectors, known)
        if self._coupling is not None:
            self._trace = self._coupling.tests.T @ on_surface[self._coupling.exchange.index] @ self._vectors

    def waves(self, angles: Floats, slope: bool = False) -> Complexes:
        """(angles, rows)."""
        blocks = []
        for edge in self.edges:
            x = angles - edge
            step = 1e-3 * np.clip(
                np.abs((x + np.pi) % (2 * np.pi) - np.pi), 0.1 / self._summation.solved[-1], 1 / self._summation.last
            )
            blocks.append(
                (self._summation(x + step) - self._summation(x - step)) / (2 * step[:, None])
                if slope
                else self._summation(x)
            )
        return 2 * np.hstack(blocks)

    def shares(self, orders: Indices) -> Complexes:
        """(orders, rows): what the tail makes of those harmonics, from the first solved order on."""
        phases = np.exp(-1j * np.outer(orders, self.edges))
        return (phases[:, :, None] * self._summation.interpolation(1.0 * orders)[:, None]).reshape(len(orders), -1)

    def share(self, order: int) -> Complexes:
        within = self._summation.last < order < self._summation.solved[-1]
        return self.shares(np.array([order if within else self._summation.last]))[0] * within

    def angles(self) -> Floats:
        """The edges, and angles that crowd towards them."""
        near = np.geomspace(2 / self._summation.solved[-1], 4 / self._summation.last, 14)
        return np.add.outer(self.edges, np.concatenate([-near, [0], near])).ravel() % (2 * np.pi)

    def coefficients(self, times: Floats, potential: bool = False) -> Complexes:
        """(times, rows, shapes). The tail is not used with relaxation, so its potential is its temperature."""
        orders, found = self._summation.solved, []
        for time, speed, signals in zip(
            times, self._dynamics.rotation.speed(times), self._loading.signal_values(times), strict=True
        ):
            gains = 1 / (self._decay + 1j * speed * orders[:, None])
            modes = gains * (self._drive @ signals)
            if self._coupling is not None:
                modes = self._coupled(self._coupling, modes, gains, np.array([time]), speed)
            modes /= 2j * np.pi * orders[:, None]
            found.append(np.vstack(np.einsum("jsm,ejm->ejs", self._vectors, modes)))
        return np.array(found)

    @cached_property
    def _at_edges(self) -> Complexes:
        """(edges, edges, solved): from the response to a jump at the second edge to the temperature at the first."""
        sums = self.waves(self.edges).reshape(len(self.edges), len(self.edges), -1)
        return sums / (2j * np.pi * self._summation.solved)

    def _share_after(self, speed: float) -> Complexes:
        """For each solved order, how far it feels the h after an edge rather than the h before it.

        Splitting the response of a moving half-space, as Wiener and Hopf do, gives (2 / π) arccos √(i n / Pe)
        downstream: all of it in a skin, and a half where conduction outruns the motion.
        """
        orders, last = self._summation.solved, self._summation.last
        peclet = abs(speed) * orders[0] ** 2 / self._decay[0].min(initial=np.inf)
        downstream = 2 / np.pi * np.arccos(np.sqrt(1j * orders / max(peclet, last)))
        lean = (downstream - 0.5) * peclet / np.hypot(peclet, last)
        return 0.5 + (lean if speed > 0 else -lean.conj())

    def _coupled(self, coupling: Coupling, modes: Complexes, gains: Complexes, time: Floats, speed: float) -> Complexes:
        """Add the jump that a step in h makes, which depends on the temperature at that edge, the tail's included."""
        assert self._history is not None
        exchange, history, count = coupling.exchange, self._history, coupling.shapes.shape[1]
        harmonics = history.modes.surface(history.states(time), self._loading.signal_values(time))[0]
        waves = np.where(history.modes.orders > 0, 2, 1) * np.exp(1j * np.outer(self.edges, history.modes.orders))
        temperatures = (waves @ harmonics).real @ coupling.shapes.T
        loss, film = np.zeros((2, 2, *temperatures.shape))
        for each in exchange.coefficients:
            sides, (unit_loss, unit_film) = (
                each.at(time, beside_edges=True)[0],
                exchange.law(each.term.kind, temperatures),
            )
            loss, film = loss + sides * unit_loss, film + sides * unit_film
        after = self._share_after(speed)[:, None, None]
        films = coupling.matrices(film - exchange.mean)[:, :, None]
        local = after * films[1] + (1 - after) * films[0]
        impedance = self._trace * gains[:, None] @ self._trace.transpose(0, 2, 1)
        damping = np.linalg.inv(np.eye(count) + impedance @ local)

        def surface(modes: Complexes, jumps: Floats) -> Complexes:
            return np.einsum(
                "ejpq,ejq->ejp",
                damping,
                np.einsum("jpm,ejm->ejp", self._trace, modes) + np.einsum("jpq,eq->ejp", impedance, jumps),
            )

        jumps, steps = (loss[0] - loss[1]) @ coupling.tests, coupling.matrices(film[1] - film[0])
        raised = np.einsum("fej,ejp->fp", self._at_edges, surface(modes, jumps)).real
        feedback = np.einsum("fej,ejpq,eqr->fper", self._at_edges, damping @ impedance, steps).real
        raised = np.linalg.solve(np.eye(raised.size) + feedback.reshape(raised.size, -1), raised.ravel())
        jumps = jumps - np.einsum("epq,eq->ep", steps, raised.reshape(jumps.shape))
        flux = jumps[:, None] - np.einsum("ejpq,ejq->ejp", local, surface(modes, jumps))
        return modes + gains * np.einsum("jpm,ejp->ejm", self._trace, flux)
