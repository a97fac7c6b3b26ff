"""A finite speed of heat."""

from dataclasses import dataclass

from femheat._checks import non_negative, one_of


@dataclass(frozen=True)
class Relaxation:
    """Cattaneo's law, (1 + time D) q = -k grad T, with q = 0 at the start. Heat then travels at √(a / time).

    With frame="lab", D is ∂/∂t at a point that stands still. With frame="body" (Christov's law) it follows
    the material. `time` is in seconds, and zero gives Fourier's law.
    """

    time: float
    frame: str = "lab"

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", non_negative("The relaxation time", self.time, "time"))
        one_of("frame", self.frame, ("lab", "body"))
