"""The series and the Laplace inversion for moving layers, against finite elements."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femheat import _checks
from femheat._arrays import Floats
from femheat.errors import ConvergenceError, InputError
from femheat.layers import Layer, Stack
from femheat.verification._comparison import ROUNDING, Chart, Comparison, Line, Row
from femheat.verification._settings import listed

# As fractions of the temperature span. Two solutions that both meet their tolerances differ by at most the sum.
_FEM_TOLERANCE = 1e-7
_TOLERANCE = 1e-9
# From conduction, through the series' limit, to sharp fronts.
_PECLET_NUMBERS = np.array([1.0, 3, 10, 20, 40, 60, 80, 100, 300, 1000])
# Cosine spacing puts some of them inside the boundary layers.
_POINTS_PER_LAYER = 41


def compare(
    *,
    thickness: Sequence[float] = (1.0, 1.0),
    diffusivity: Sequence[float] = (1.0, 2.0),
    conductivity: Sequence[float] = (10.0, 1.0),
    velocity: Sequence[float] = (-8.0, -24.0),
    initial: Sequence[float] = (1.0,),
    left: float = 0.0,
    right: float = 0.0,
    origin: float = -1.0,
    times: Sequence[float] = (0.005, 0.05, 0.2),
) -> Comparison:
    """Compare the methods on one stack at `times`, and on that stack with its flow scaled to other Péclet numbers.

    Each property has one value per layer, or one for all layers. The default stack has decay rates in all three
    of the paper's ranges.
    """
    layers = _layers(
        thickness=thickness, diffusivity=diffusivity, conductivity=conductivity, velocity=velocity, initial=initial
    )
    stack = Stack(layers, left, right, origin)
    if _span(stack) == 0:
        raise InputError("left, right and initial are all equal, so there is nothing to compare. Change one of them.")
    rows, profiles, notes = _at_times(stack, [_checks.positive("times", time) for time in listed("times", times)])
    sweep_rows, sweep = _against_peclet(stack)
    return Comparison(
        title="Moving layers",
        measure="largest difference from finite elements, as a fraction of the temperature span",
        rows=(*rows, *sweep_rows),
        charts=(profiles, sweep),
        notes=(
            *notes,
            f"The finite elements are run to {_FEM_TOLERANCE:g}, so smaller differences are mostly their own error.",
            "Against Péclet number the series is drawn beyond its tolerance, to show rounding take over.",
        ),
    )


def _layers(**properties: Sequence[float]) -> list[Layer]:
    columns = {name: listed(name, values) for name, values in properties.items()}
    count = len(columns["thickness"])
    for name, column in columns.items():
        if len(column) not in (1, count):
            raise InputError(
                f"{name} has {len(column)} values but thickness has {count}. Give one per layer, or one for all."
            )
    return [Layer(**{name: column[i % len(column)] for name, column in columns.items()}) for i in range(count)]


def _span(stack: Stack) -> float:
    return float(np.ptp([stack.left, stack.right, *(layer.initial for layer in stack.layers)]))


def _positions(stack: Stack) -> Floats:
    shares = (1 - np.cos(np.linspace(0, np.pi, _POINTS_PER_LAYER))) / 2
    return (stack.edges[:-1, None] + np.diff(stack.edges)[:, None] * shares).ravel()


def _difference(stack: Stack, values: Floats, reference: Floats) -> float:
    return float(np.abs(values - reference).max() / _span(stack))


def _at_times(stack: Stack, times: list[float]) -> tuple[list[Row], Chart, list[str]]:
    x = _positions(stack)
    rows, lines, refusals = [], [], []
    for time in times:
        case = f"t = {time:g}"
        reference = stack.temperature(x, time, "fem", tolerance=_FEM_TOLERANCE)
        results = {"laplace": stack.temperature(x, time, "laplace", tolerance=_TOLERANCE)}
        try:
            results["series"] = stack.temperature(x, time, "series", tolerance=_TOLERANCE)
        except ConvergenceError as refusal:
            refusals.append(str(refusal))
        for method, values in results.items():
            rows.append(Row(case, method, _difference(stack, values, reference), _FEM_TOLERANCE + _TOLERANCE))
        lines += [Line(f"{method}, {case}", x, values) for method, values in {"fem": reference, **results}.items()]
    return rows, Chart("Temperature profiles", "x (m)", "temperature", tuple(lines)), refusals


def _with_peclet(stack: Stack, peclet: float) -> tuple[Stack, float]:
    """The stack with Σ|u|l/a = peclet, and a time at which it is far from both its initial and its steady state."""
    thickness, diffusivity, velocity = np.array(
        [(layer.thickness, layer.diffusivity, layer.velocity) for layer in stack.layers]
    ).T
    pattern = velocity if velocity.any() else np.ones_like(velocity)
    velocity = pattern * peclet / (np.abs(pattern) * thickness / diffusivity).sum()
    diffusion_time = (thickness / np.sqrt(diffusivity)).sum() ** 2 / np.pi**2
    time = min(diffusion_time, thickness.sum() / np.abs(velocity).max()) / 2
    layers = [replace(layer, velocity=speed) for layer, speed in zip(stack.layers, velocity, strict=True)]
    return replace(stack, layers=layers), float(time)


def _against_peclet(stack: Stack) -> tuple[list[Row], Chart]:
    x = _positions(stack)
    errors: dict[str, dict[float, float]] = {"laplace": {}, "series": {}}
    for peclet in _PECLET_NUMBERS:
        scaled, time = _with_peclet(stack, peclet)
        reference = scaled.temperature(x, time, "fem", tolerance=_FEM_TOLERANCE)
        errors["laplace"][peclet] = _difference(stack, scaled.temperature(x, time, tolerance=_TOLERANCE), reference)
        # A refusal ends the series' line, which is what the chart is there to show.
        with contextlib.suppress(ConvergenceError):
            errors["series"][peclet] = _difference(stack, scaled.temperature(x, time, "series", tolerance=1), reference)
    case = f"Péclet number {_PECLET_NUMBERS[0]:g} to {_PECLET_NUMBERS[-1]:g}"
    row = Row(case, "laplace", max(errors["laplace"].values()), _FEM_TOLERANCE + _TOLERANCE)
    lines = tuple(
        Line(method, np.array(list(found)), np.maximum(list(found.values()), ROUNDING))
        for method, found in errors.items()
        if found
    )
    axes = ("Péclet number Σ|u|l/a", "difference from finite elements")
    return [row], Chart("Error against Péclet number", *axes, lines, log_x=True, log_y=True)
