"""Exact temperatures in a rotating cylinder with insulated ends. It shares no code with femheat.

A load amplitude * cos(n phi - phase) * cos(m pi z / length) on a wall has a Laplace transform in modified
Bessel functions, which is inverted on a Talbot contour in the frame of the body.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ive, kve

import femheat as fh


@dataclass
class Wall:
    """kind is "temperature", "flux" or "convection". waves holds (n, m, amplitude, phase)."""

    kind: str
    waves: list = field(default_factory=list)
    h: float = 0.0


@dataclass
class Cylinder:
    inner: float
    outer: float
    length: float
    omega: float
    walls: dict
    conductivity: float = 1.0
    capacity: float = 1.0

    def problem(self, **options):
        conditions = []
        for name, wall in self.walls.items():
            terms = [f"{a}*cos({n}*phi - {p})*cos({m}*pi*z/{self.length})" for n, m, a, p in wall.waves]
            load = " + ".join(terms) or 0.0
            if wall.kind == "convection":
                conditions.append(fh.Convection(name, wall.h, load))
            else:
                conditions.append({"flux": fh.HeatFlux, "temperature": fh.Temperature}[wall.kind](name, load))
        body = fh.Body.from_generators(self.outer, self.inner or None, (0, self.length))
        material = fh.Material(self.conductivity, self.capacity, 1.0)
        return fh.Problem(body, material, conditions, **{"omega": self.omega, "initial": 0.0, **options})

    def transfer(self, name, n, m, r, z, lag=1.0):
        """The profile at the radii r for a unit load on one wall, at z = s + i n omega. `lag` is 1 + tau s."""
        z, r = np.asarray(z, dtype=complex)[..., None], np.asarray(r, dtype=float)
        lag = np.broadcast_to(lag, z.shape[:-1])[..., None]
        q = np.sqrt(lag * z * self.capacity / self.conductivity + (m * np.pi / self.length) ** 2 + 1e-18)
        if n and not m and not z.any():
            grows = lambda x: ((x / self.outer) ** n + 0 * q, n * x ** (n - 1) / self.outer**n + 0 * q)  # noqa: E731
            fades = lambda x: ((self.inner / x) ** n + 0 * q, -n / x * (self.inner / x) ** n + 0 * q)  # noqa: E731
        else:

            def grows(x):
                scale = np.exp(q.real * (x - self.outer)) / ive(n, q * self.outer)
                return scale * ive(n, q * x), scale * q * (ive(n - 1, q * x) + ive(n + 1, q * x)) / 2

            def fades(x):
                scale = np.exp(-q * (x - self.inner)) / kve(n, q * self.inner)
                return scale * kve(n, q * x), -scale * q * (kve(n - 1, q * x) + kve(n + 1, q * x)) / 2

        def condition(side, solution):
            wall = self.walls.get(side, Wall("flux"))
            value, slope = solution(getattr(self, side))
            inward = self.conductivity / lag * slope * (1 if side == "outer" else -1)
            return {"temperature": value, "flux": inward, "convection": value + inward / (wall.h or 1)}[wall.kind]

        if not self.inner:
            return grows(r)[0] / condition("outer", grows)
        other = "inner" if name == "outer" else "outer"
        a, b = condition(other, fades), -condition(other, grows)
        return (a * grows(r)[0] + b * fades(r)[0]) / (a * condition(name, grows) + b * condition(name, fades))

    def temperature(self, r, phi, z, t):
        """At points given by equally long arrays, at one time or "steady"."""
        total = np.zeros(len(r))
        for name, wall in self.walls.items():
            for n, m, amplitude, phase in wall.waves:
                profile = self.response(name, n, m, r, t, 1j * n * self.omega)
                total += (
                    amplitude * (profile * np.exp(1j * (n * phi - phase))).real * np.cos(m * np.pi * z / self.length)
                )
        return total

    def response(self, name, n, m, r, t, spin):
        """To the load exp(spin t) in the frame of the body, over that load."""
        if t == "steady":
            return self.transfer(name, n, m, r, spin)
        nodes, weights = talbot(t)
        steady = self.transfer(name, n, m, r, spin) if abs(spin) * t > 1 else 0.0
        rest = (self.transfer(name, n, m, r, nodes) - steady) / (nodes - spin)[:, None]
        return steady + np.exp(-spin * t) * (weights @ rest)


def talbot(t, count=28):
    """Nodes s and weights w with f(t) = Σ w F(s). The contour is that of Weideman, SIAM J. Numer. Anal. 44 (2006)."""
    angle = np.pi * (2 * np.arange(count) + 1 - count) / count
    cot = 1 / np.tan(0.6407 * angle)
    s = count / t * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = count / t * (0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j)
    return s, np.exp(s * t) * slope / (1j * count)


def scattered(cylinder, random, count=600):
    """Points that crowd into the skin of both walls, with some on the walls themselves."""
    thickness = cylinder.outer - cylinder.inner
    depth = thickness * np.where(random.random(count) < 0.25, 0, 10 ** random.uniform(-5, 0, count))
    depth = np.where(random.random(count) < 0.2, thickness * random.random(count), depth)
    r = np.where(random.random(count) < 0.6, cylinder.outer - depth, cylinder.inner + depth)
    z = np.clip(random.uniform(-0.05, 1.05, count), 0, 1) * cylinder.length
    return r, random.uniform(0, 2 * np.pi, count), z


def random_cylinder(random):
    outer = 10 ** random.uniform(-2, 0.5)
    inner = outer * random.choice([0, random.uniform(0.1, 0.95)], p=[0.3, 0.7])
    conductivity, capacity = 10 ** random.uniform(0, 2.5), 10 ** random.uniform(5.5, 6.7)
    diffusivity = conductivity / capacity
    peclet = random.choice([0, 10 ** random.uniform(0, 6), 1e6], p=[0.15, 0.7, 0.15]) * random.choice([-1, 1])
    walls = {}
    for name in ("outer", "inner")[: 2 if inner else 1]:
        kind = random.choice(["temperature", "flux", "convection"])
        scale = 100 * (conductivity / outer * np.sqrt(1 + abs(peclet)) ** random.random() if kind == "flux" else 1)
        waves = [
            (int(random.choice([0, 1, 2, 5, 12])), int(random.choice([0, 0, 1, 2])), scale * random.normal(), phase)
            for phase in random.uniform(0, 6, random.integers(name == "outer", 4))
        ]
        walls[name] = Wall(kind, waves, conductivity / outer * 10 ** random.uniform(-1, 2.5))
    length = outer * 10 ** random.uniform(-1, 0.6)
    cylinder = Cylinder(inner, outer, length, peclet * diffusivity / outer**2, walls, conductivity, capacity)
    times = sorted(outer**2 / diffusivity * 10 ** random.uniform(-6, 0, random.integers(1, 4)))
    if any(wall.kind != "flux" for wall in walls.values()):
        times = [*times[: random.integers(0, 4)], "steady"][: random.integers(1, 5)]
    return cylinder, times
