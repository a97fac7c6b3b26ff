"""The true error over the estimated one, on random cylinders with a Bessel solution. Run it from the checkout."""

import importlib
import sys
from pathlib import Path

import numpy as np

CYLINDERS = 60


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    bessel = importlib.import_module("tests.support.bessel")
    ratios, seconds, converged = [], [], 0
    for seed in range(CYLINDERS):
        random = np.random.default_rng(seed)
        cylinder, times = bessel.random_cylinder(random)
        solution = cylinder.problem().solve(times, (1e-2, 1e-3, 1e-4)[seed % 3])
        points = bessel.scattered(cylinder, random, 3000)
        error = max(np.abs(solution.temperature(*points, t) - cylinder.temperature(*points, t)).max() for t in times)
        ratios.append(error / solution.estimated_error)
        seconds.append(solution.summary()["seconds"])
        converged += solution.converged
    print(f"{converged} of {CYLINDERS} met the tolerance")
    print(f"true over estimated error: median {np.median(ratios):.2f}, largest {max(ratios):.2f}")
    print(f"seconds: median {np.median(seconds):.2f}, largest {max(seconds):.1f}")


if __name__ == "__main__":
    main()
