"""A flux, a source, an h or an emissivity that the user gives as a function of the local temperature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from femheat._arrays import Floats
from femheat.model.quantity import Quantity
from femheat.solver.laws.interface import Law, Transfer


@dataclass(frozen=True, eq=False)
class DependentLoad(Law):
    """q = (quantity(T) - frozen) × weight × (ambient - potential(T)), at the coordinates `at`.

    The `frozen` value is in the loads and the matrices already. For a flux or a source, `ambient` is 1 and there is no
    transfer. The quantity has values throughout the range `valid`, which is on the user's scale like `reference`.
    """

    quantity: Quantity
    at: Mapping[str, Floats]
    valid: tuple[float, float]
    reference: float
    transfer: Transfer
    ambient: Floats | float = 1.0
    weight: Floats | float = 1.0
    frozen: Floats | float = 0.0

    def flux(self, temperatures: Floats) -> Floats:
        coefficient = (self._values(self.reference + temperatures) - self.frozen) * self.weight
        return coefficient * (self.ambient - self.transfer.potential(temperatures))

    def _values(self, temperatures: Floats) -> Floats:
        """Where an iterate strays outside the range of a formula, its value at the end of that range stands in."""
        within = np.clip(temperatures, *self.valid)
        values = self.quantity.where_valid(**self.at, T=within)
        if len(self.quantity.variables) > 1 and (stray := within != temperatures).any():
            places = {name: np.broadcast_to(each, stray.shape)[stray] for name, each in self.at.items()}
            own = self.quantity.where_valid(**places, T=temperatures[stray])
            values[stray] = np.where(np.isnan(own), values[stray], own)
        return np.nan_to_num(values, copy=False)
