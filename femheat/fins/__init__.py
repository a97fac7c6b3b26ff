"""One-dimensional fins in SI units: exact, asymptotic and finite-element solutions."""

from femheat.fins._profile import Profile
from femheat.fins._radiating import Radiating
from femheat.fins._result import Result
from femheat.fins._shapes import Annular, Conical, Rectangular, Triangular

__all__ = ["Annular", "Conical", "Profile", "Radiating", "Rectangular", "Result", "Triangular"]
