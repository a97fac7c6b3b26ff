"""Comparisons of analytic and asymptotic methods with finite elements, on the papers' problems or on your own."""

from femheat.verification._catalogue import NAMES, compare
from femheat.verification._comparison import Comparison

__all__ = ["NAMES", "Comparison", "compare"]
