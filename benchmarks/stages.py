"""Where the time of the benchmark roll goes, as shares under the profiler."""

import cProfile
from collections.abc import Callable
from pathlib import Path

import femheat as fh
from femheat.results.reading.summary import summarise
from femheat.solver.estimate.comparison import Comparison
from femheat.solver.estimate.fluxes import flux_error
from femheat.solver.heat import Heat
from femheat.solver.loads.preparation import prepare
from femheat.solver.methods.modal import grown
from femheat.solver.response.modal import fourier_response
from femheat.solver.space.assembly import assemble, assemble_loads

CASE = Path(__file__).parents[1] / "tests/solver/cases/roll.toml"
REPEATS = 10
STAGES: dict[str, list[Callable[..., object]]] = {
    "Root mesh and samples of the loads": [prepare],
    "Forecast of the mesh and the harmonics": [Heat.__init__],
    "Assembly": [assemble, assemble_loads],
    "Bases": [grown],
    "A dense eigenproblem for each harmonic, in both orders": [fourier_response],
    "Comparing the two orders": [Comparison.__init__, Comparison.completed],
    "Error of the heat flux": [flux_error],
    "Summary": [summarise],
}


def main() -> None:
    case = fh.load_case(CASE)
    case.solve().summary()  # for the imports
    with cProfile.Profile() as profile:
        for _ in range(REPEATS):
            case.solve().summary()
    seconds = {each.code: each.totaltime for each in profile.getstats()}
    total = sum(each.inlinetime for each in profile.getstats())
    print("| Stage | Share |\n|---|---|")
    for stage, functions in STAGES.items():
        print(f"| {stage} | {100 * sum(seconds[each.__code__] for each in functions) / total:.0f} % |")


if __name__ == "__main__":
    main()
