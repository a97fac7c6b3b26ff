"""The weak forms of a body of revolution, as ordinary scikit-fem forms. x[0] is r and x[1] is z.

Harmonic n of the temperature obeys

    capacity (dT/dt + i n omega T) + (conduction + n² angular + convection) T = heat_flux.

Each integral is per radian, and takes its coefficient as a keyword of `assemble`. The weight r needs
more than the default quadrature: use `intorder=4` on linear elements and 6 on quadratic ones.
"""

from typing import Any

from skfem import BilinearForm, LinearForm

__all__ = ["angular", "capacity", "conduction", "convection", "heat_flux", "orthotropic_conduction"]


@BilinearForm
def conduction(u: Any, v: Any, w: Any) -> Any:
    """∫ k ∇u·∇v r, with `conductivity`."""
    return w.conductivity * (u.grad[0] * v.grad[0] + u.grad[1] * v.grad[1]) * w.x[0]


@BilinearForm
def orthotropic_conduction(u: Any, v: Any, w: Any) -> Any:
    """∫ (k_r ∂u/∂r ∂v/∂r + k_z ∂u/∂z ∂v/∂z) r, with `conductivity_r` and `conductivity_z`. `angular` takes k_phi."""
    return (w.conductivity_r * u.grad[0] * v.grad[0] + w.conductivity_z * u.grad[1] * v.grad[1]) * w.x[0]


@BilinearForm
def angular(u: Any, v: Any, w: Any) -> Any:
    """∫ k u v / r, with `conductivity`."""
    return w.conductivity * u * v / w.x[0]


@BilinearForm
def capacity(u: Any, v: Any, w: Any) -> Any:
    """∫ C u v r, with `heat_capacity`: density times specific heat."""
    return w.heat_capacity * u * v * w.x[0]


@BilinearForm
def convection(u: Any, v: Any, w: Any) -> Any:
    """∮ h u v r, with `h`, on a FacetBasis."""
    return w.h * u * v * w.x[0]


@LinearForm
def heat_flux(v: Any, w: Any) -> Any:
    """∮ q v r, with `heat_flux`, on a FacetBasis."""
    return w.heat_flux * v * w.x[0]
