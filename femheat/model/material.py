"""Thermal properties."""

from dataclasses import dataclass

from femheat._checks import positive


@dataclass(frozen=True)
class Material:
    """Conductivity in W/(m K), density in kg/m³ and specific heat in J/(kg K).

    The last two may be left out where the result does not depend on them: in a steady state without
    rotation, or with loads that do not vary with angle.
    """

    conductivity: float
    density: float | None = None
    specific_heat: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "conductivity", positive("conductivity", self.conductivity))
        for name in ("density", "specific_heat"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive(name, getattr(self, name)))

    @property
    def heat_capacity(self) -> float | None:
        """Per volume, in J/(m³ K)."""
        return None if self.density is None or self.specific_heat is None else self.density * self.specific_heat
