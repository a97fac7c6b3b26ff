"""How thick the layers along a wall may be, for the profiles that its skins are predicted to have.

The degree is that of the coarse space, whose error the comparison measures.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import erfc

from femheat._arrays import Floats, max_abs
from femheat.solver.estimate.skin import Skin
from femheat.solver.loads.study import Study
from femheat.solver.response.waves import Fronts
from femheat.solver.space.element import lobatto

SLANT = 0.8  # A thin cell's diagonal runs along the wall too. The two are out of phase, so that counts for less.
UNRESOLVED = 3.5  # The aim leaves room for what the higher order gains, and on a skin that is far too thin that is nil.
WAVE_LAYER = {1: 0.3, 2: 1.35, 3: 4.2, 4: 6.0, 5: 7.8, 6: 9.6}  # thickness times the cutoff's wavenumber, for 1e-2
WAVE_PATH = 70.0  # radians of the cutoff, over which that holds
STEEPEST_GROWTH = 0.9  # a layer's thickness over its depth, per degree: a thicker one could not follow the next skin
_WIDTHS = np.geomspace(1e-4, 1e4, 97)  # over a profile's depth: from exact to useless at any degree


def wave_layers(study: Study, fronts: Fronts, degree: int, aim: float) -> Callable[[float], float]:
    """The thickest layer at each depth."""
    slowness = np.sqrt(study.medium.greatest_diffusivity / study.medium.least_diffusivity)  # Waves are shorter there.
    reach = fronts.speed * fronts.lifetime + fronts.width
    # Errors of phase add up along the way.
    path = min(1.0, WAVE_PATH / (fronts.wavenumber * min(reach, study.root.size)))
    layer = WAVE_LAYER[degree] * (path * aim / 1e-2) ** (1 / (2 * degree)) / (slowness * fronts.wavenumber)

    def thickest(depth: float) -> float:  # A front fades as it goes, and needs less.
        fading = np.exp(-depth / (2 * fronts.speed * study.dynamics.relaxation.time))
        return layer / fading ** (1 / (2 * degree + 2)) if depth < reach else np.inf

    return thickest


@cache
def _fit_table(degree: int, turning: bool) -> Floats:
    between, nodes = np.linspace(0, 1, 200) ** 2, lobatto(degree)
    interpolation = np.vander(between, degree + 1) @ np.linalg.inv(np.vander(nodes))
    rates = _WIDTHS * (np.sqrt(1j) if turning else 1.0)
    errors = max_abs(np.exp(-np.outer(between, rates)) - interpolation @ np.exp(-np.outer(nodes, rates)), axis=0)
    # Rounding hides the errors of thin cells.
    clear = int(np.argmax(errors > 1e-9))
    errors[:clear] = errors[clear] * (_WIDTHS[:clear] / _WIDTHS[clear]) ** (degree + 1)
    return np.log(np.maximum.accumulate(errors))


def fit_errors(degree: int, widths: Floats, turning: bool) -> Floats:
    """Of interpolating exp(-x), or the skin of a `turning` body, on cells of those widths."""
    return np.exp(np.interp(np.log(widths + 1e-300), np.log(_WIDTHS), _fit_table(degree, turning), left=-np.inf))


def fit_widths(degree: int, errors: Floats | float) -> Floats:
    """Those at which a wave has such errors."""
    return 4 * (np.asarray(errors) * math.factorial(degree + 1) / 2) ** (1 / (degree + 1))


def layer_thickness(skin: Skin, depth: float, allowed: float, degree: int, slant: float) -> float:
    """The thickest layer at this depth in which the skin's profiles are interpolated to within `allowed`.

    `slant` is the width that the cells have used up along the wall.
    """
    amplitudes, wavenumbers = skin.profiles
    steady = amplitudes * np.exp(-wavenumbers.real * depth)
    # Harmonics that are together too faint to matter may go unresolved.
    matter = (np.cumsum(steady[::-1])[::-1] > allowed / 8) & (steady > 0)
    reached = skin.start_wavenumbers * depth
    # From x on, erfc(x / 2) is as hard to fit as exp(-(0.9 + 0.4 x) x).
    start, steepness = skin.start_amplitudes * erfc(reached / 2), 0.9 + 0.4 * reached
    scales = np.concatenate([np.abs(wavenumbers[matter]), skin.start_wavenumbers[start > allowed / 8]])
    if not scales.any():
        return np.inf
    tried = np.geomspace(1e-2 / scales.max(), 1e3 / scales[scales > 0].min(), 80)

    def widths(wavenumbers: Floats) -> Floats:
        across = np.outer(wavenumbers, tried)
        return across + np.minimum(SLANT * slant, 2 * across)

    misfits = fit_errors(degree, widths(np.abs(wavenumbers[matter])), True)
    errors = steady[matter] @ (misfits * (1 + UNRESOLVED * misfits * (degree > 2)))
    starts = start[:, None] * fit_errors(degree, widths(steepness * skin.start_wavenumbers), False)
    errors = np.log(errors + starts[start > allowed / 8].max(axis=0, initial=0.0) + 1e-300)
    return float(np.exp(np.interp(np.log(allowed), errors, np.log(tried), right=np.inf)))


def layer_depths(thickest: Callable[[float], float], degree: int, largest: float, size: float) -> Floats:
    """Step inwards, a layer at a time, until the cells are thin enough as they are."""
    depths = [0.0]
    while depths[-1] < size:
        needed = thickest(depths[-1])
        thickness = max(needed, 1e-9 * size)
        if len(depths) > 1:
            thickness = min(thickness, STEEPEST_GROWTH * max(degree, 1.7) * depths[-1])
        if thickness > largest / 1.5 or (needed > largest and depths[-1] > largest / 10):
            break
        depths.append(depths[-1] + thickness)
    return np.array(depths[1:])
