"""The true error over the estimated one, on random problems with an independent solution. Run it from the checkout."""

import importlib
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

import femheat as fh

Family = Callable[[np.random.Generator, float], tuple[fh.Solution, float]]  # to a solution and its true error


def cylinders(random: np.random.Generator, tolerance: float) -> tuple[fh.Solution, float]:
    bessel = importlib.import_module("tests.support.bessel")
    cylinder, times = bessel.random_cylinder(random)
    solution, points = cylinder.problem().solve(times, tolerance), bessel.scattered(cylinder, random, 3000)
    return solution, max(
        np.abs(solution.temperature(*points, t) - cylinder.temperature(*points, t)).max() for t in times
    )


def sprays(random: np.random.Generator, tolerance: float) -> tuple[fh.Solution, float]:
    problem, points, exact = importlib.import_module("tests.support.sprays").random_roll(random)
    solution = problem.solve(tolerance=max(tolerance, 3e-4))  # The reference is no better.
    return solution, np.abs(solution.temperature(*points) - exact).max()


def materials(random: np.random.Generator, tolerance: float) -> tuple[fh.Solution, float]:
    manufactured = importlib.import_module("tests.support.manufactured")
    problem, times, exact = manufactured.random_ring(random, steady=random.random() < 0.4)
    return (solution := problem.solve(times, tolerance)), manufactured.worst_error(solution, exact, random)


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    families: dict[Family, int] = {cylinders: 60, sprays: 60, materials: 30}
    print("| Family | Met | True over estimated error: median, largest | Seconds: median, largest |\n|---|---|---|---|")
    for family, count in families.items():
        ratios, seconds, met = [], [], 0
        for seed in range(count):
            solution, error = family(np.random.default_rng(seed), (1e-2, 1e-3, 1e-4)[seed % 3])
            ratios.append(error / solution.estimated_error)
            seconds.append(solution.summary()["seconds"])
            met += solution.converged
        figures = f"{np.median(ratios):.2f}, {max(ratios):.2f} | {np.median(seconds):.2f}, {max(seconds):.1f}"
        print(f"| {family.__name__} | {met} of {count} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
