"""A half-infinite hollow cylinder dipped in a bath, after Turchyn, Vasylko and Ivaskevych (2019)."""

from femheat.dipped._cylinder import Cylinder
from femheat.dipped._tube import Tube

__all__ = ["Cylinder", "Tube"]
