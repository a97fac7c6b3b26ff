"""The temperature as t → 0 and as t → ∞, both in closed form."""

import numpy as np
from scipy.special import exprel

from femheat._arrays import Floats
from femheat.layers._medium import Medium, Points


def initial(medium: Medium, points: Points) -> Floats:
    """The initial temperatures. An interface takes the contact temperature, their mean weighted by λ/√a."""
    start = medium.levels[1:-1]
    effusivity = medium.conductivity / np.sqrt(medium.diffusivity)
    own = points.layer
    other = np.where(points.depth == 0, np.maximum(own - 1, 0), own)
    return start[own] + (start[other] - start[own]) * effusivity[other] / (effusivity[own] + effusivity[other])


def steady(medium: Medium, points: Points) -> Floats:
    """T = T_left + (T_right − T_left) R(x)/R(end), with the resistance R = ∫ exp(−2M)/λ dx."""
    whole_layers = _resistance(medium, Points(np.arange(medium.thickness.size), medium.thickness))
    to_edges = np.concatenate([[0.0], np.cumsum(whole_layers)])
    share = (to_edges[points.layer] + _resistance(medium, points)) / to_edges[-1]
    return medium.levels[0] + (medium.levels[-1] - medium.levels[0]) * share


def _resistance(medium: Medium, points: Points) -> Floats:
    """From each point back to its layer's left edge, times exp(2 min M) so that no exponent is positive."""
    edges = medium.edge_exponents
    lowest = np.minimum(edges[points.layer], medium.exponent(points))
    length = points.depth * exprel(-2 * np.abs(medium.drift[points.layer]) * points.depth)
    return np.exp(2 * (edges.min() - lowest)) * length / medium.conductivity[points.layer]
