"""Measuring one-dimensional methods against finite elements, at one value of a parameter and over a range of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat._arrays import Floats
from femheat._quiet import ignoring
from femheat.errors import AccuracyWarning, FemheatError
from femheat.verification._comparison import ROUNDING, Chart, Line, Row

_NEAR_END = np.geomspace(1e-8, 0.01, 200)
# Where profiles are compared, as fractions of the length: evenly, and closely within the layers at the ends.
STATIONS = np.unique(np.concatenate([np.linspace(0, 1, 2001), _NEAR_END, 1 - _NEAR_END]))


@dataclass(frozen=True)
class Study:
    """`profile(value, method)` is a solution at the STATIONS, for that `value` of the parameter called `parameter`.

    Errors are the largest difference from the method "fem", over the largest magnitude of that.
    """

    profile: Callable[[float, str], Floats]
    methods: Sequence[str]
    parameter: str
    value: float

    def rows(self, case: str, allowed: Callable[[str], float | None]) -> tuple[Row, ...]:
        """A method that refuses has no row, unless it has an accuracy to keep: then it fails."""
        errors = _errors(self._outcome[0])
        return tuple(
            Row(case, method, errors.get(method, np.inf), allowed(method))
            for method in self.methods
            if method in errors or allowed(method) is not None
        )

    def refusals(self) -> tuple[str, ...]:
        return tuple(f"No result from {', '.join(methods)}. {why}" for why, methods in self._outcome[1].items())

    def profile_chart(self, title: str, x: Floats, x_label: str, y_label: str) -> Chart:
        lines = tuple(Line(method, x, values) for method, values in self._outcome[0].items())
        return Chart(title, x_label, y_label, lines)

    def error_chart(self, title: str, sweep: Floats) -> Chart:
        """Each line is NaN, and so has a gap, where its method or the finite elements refuse."""
        errors = [self._errors_at(float(value)) for value in sweep]
        lines = tuple(
            Line(method, sweep, np.maximum([each.get(method, np.nan) for each in errors], ROUNDING))
            for method in self.methods
            if any(method in each for each in errors)
        )
        return Chart(title, self.parameter, "largest error against finite elements", lines, log_x=True, log_y=True)

    @cached_property
    def _outcome(self) -> tuple[dict[str, Floats], dict[str, list[str]]]:
        return self._attempt(self.value)

    def _errors_at(self, value: float) -> dict[str, float]:
        try:
            return _errors(self._attempt(value)[0])
        except FemheatError:
            return {}

    def _attempt(self, value: float) -> tuple[dict[str, Floats], dict[str, list[str]]]:
        """The profiles by method, and the methods that refused by their reason."""
        profiles = {"fem": self.profile(value, "fem")}
        refusals: dict[str, list[str]] = {}
        with ignoring(AccuracyWarning):  # The errors that these warnings announce are the very thing reported here.
            for method in self.methods:
                try:
                    profiles[method] = self.profile(value, method)
                except FemheatError as error:
                    refusals.setdefault(str(error), []).append(method)
        return profiles, refusals


def _errors(profiles: dict[str, Floats]) -> dict[str, float]:
    reference = profiles["fem"]
    size = abs(reference).max() or 1.0
    return {method: float(abs(values - reference).max() / size) for method, values in profiles.items()}
