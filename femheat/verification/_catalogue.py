"""The comparisons by name."""

import importlib
import inspect
from typing import Any

from femheat._checks import one_of, suggestion
from femheat._threads import one_blas_thread
from femheat.errors import InputError
from femheat.verification._comparison import Comparison

# Each is the function `compare` in the private module of its name, whose keywords are its settings.
NAMES = ("cylinder", "fins", "biot", "wkb", "radiating", "layers", "dipped", "tube")


def compare(name: str, /, **settings: Any) -> Comparison:
    """Run one of the comparisons in NAMES. Every setting has a default.

    cylinder    peclet, harmonic, inner, outer, length, biot, half_waves, tolerance
    fins        shape, eps, cut, rho; or fin, any convecting fin of `femheat.fins`
    biot        biot, slenderness, rho; or fin, a `fins.Conical` or `fins.Annular`
    wkb         eps, a, b, c, interval, left, right, allowed
    radiating   rho, beta, terms
    layers      thickness, diffusivity, conductivity, velocity, initial, left, right, origin, times
    dipped      inner, outer, biot, rate, times, tolerance
    tube        rho, rise, pressure, omega, poisson_ratio, tolerance
    """
    function = importlib.import_module(f"femheat.verification._{one_of('comparison', name, NAMES)}").compare
    known = inspect.signature(function).parameters
    for key in settings:
        if key not in known:
            raise InputError(f"The comparison {name!r} has no setting {key!r}. {suggestion(key, known)}")
    if settings.get("fin") is not None and (others := [key for key in settings if key != "fin"]):
        raise InputError(f"fin states the whole problem. Leave out either fin or {', '.join(others)}.")
    with one_blas_thread():
        return function(**settings)
