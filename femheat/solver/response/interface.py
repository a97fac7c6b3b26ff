"""What a field asks of the response in time, whichever way that is found."""

from typing import Protocol

from femheat._arrays import Complexes, Floats


class Response(Protocol):
    """Each method gives (times, harmonics, shapes): coefficients of a reduced basis. An infinite time is steady."""

    def temperature(self, times: Floats) -> Complexes: ...

    def potential(self, times: Floats) -> Complexes:
        """That whose gradient times -k is the heat flux. Under Fourier's law it is the temperature."""

    def warming(self, times: Floats) -> Complexes:
        """The derivative of the temperature in time."""

    def first(self) -> "Response":
        """That of the first harmonic alone."""
