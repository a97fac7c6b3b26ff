"""Where the time of the benchmark roll goes, as shares under the profiler."""

import cProfile
import pstats
from pathlib import Path

import femheat as fh

CASE = Path(__file__).parents[1] / "tests/solver/cases/roll.toml"
REPEATS = 10
STAGES = {
    "Root mesh and survey of the loads": ("prepare",),
    "Grading": ("_first_plan",),
    "Assembly": ("assemble", "assemble_loads"),
    "Bases": ("grown",),
    "A dense eigenproblem for each harmonic, in both orders": ("fourier_response",),
    "Comparing the two orders": ("judged",),
    "Error of the heat flux": ("flux_error",),
    "Summary": ("summarise",),
}


def main() -> None:
    case = fh.load_case(CASE)
    case.solve().summary()  # for the imports
    with cProfile.Profile() as profile:
        for _ in range(REPEATS):
            case.solve().summary()
    found = pstats.Stats(profile).get_stats_profile()
    print("| Stage | Share |\n|---|---|")
    for stage, names in STAGES.items():
        print(f"| {stage} | {100 * sum(found.func_profiles[name].cumtime for name in names) / found.total_tt:.0f} % |")


if __name__ == "__main__":
    main()
