"""The weak forms of a body of revolution, as ordinary scikit-fem forms. x[0] is r and x[1] is z.

Harmonic n of the temperature obeys

    capacity (dT/dt + i n omega T) + (conduction + n² angular + convection) T = heat_flux.

Each integral is per radian, and takes its coefficient as a keyword of `assemble`. The weight r needs
more than the default quadrature: use `intorder=4` on linear elements and 6 on quadratic ones.

The displacement of harmonic n is (U, -iV, W) exp(i n phi). On an `ElementVector` of three components it obeys

    elasticity (U, V, W) = thermal_load + centrifugal + pressure,

of which the last two act on n = 0 alone. The matrix is real, so it serves both parts of a complex temperature.
"""

from typing import Any

from skfem import BilinearForm, LinearForm

__all__ = [
    "angular",
    "capacity",
    "centrifugal",
    "conduction",
    "convection",
    "elasticity",
    "heat_flux",
    "orthotropic_conduction",
    "pressure",
    "thermal_load",
]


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


def _strains(u: Any, w: Any) -> tuple[list[Any], list[Any]]:
    """The normal strains rr, φφ and zz, and the shears rφ, φz and rz."""
    n, r, ((u_r, u_z), (v_r, v_z), (w_r, w_z)) = w.harmonic, w.x[0], u.grad
    return [u_r, (u[0] + n * u[1]) / r, w_z], [v_r - (u[1] + n * u[0]) / r, v_z - n * u[2] / r, u_z + w_r]


@BilinearForm
def elasticity(u: Any, v: Any, w: Any) -> Any:
    """∫ σ(u):ε(v) r, with `young_modulus`, `poisson_ratio` and `harmonic`."""
    (normal, shears), (others, other_shears) = _strains(u, w), _strains(v, w)
    volume = 2 * w.poisson_ratio / (1 - 2 * w.poisson_ratio) * sum(normal) * sum(others)
    shape = sum(2 * normal[i] * others[i] + shears[i] * other_shears[i] for i in range(3))
    return w.young_modulus / (2 + 2 * w.poisson_ratio) * (volume + shape) * w.x[0]


@LinearForm
def thermal_load(v: Any, w: Any) -> Any:
    """∫ E/(1 - 2ν) θ tr ε(v) r, with the keywords of `elasticity` and the `thermal_strain` θ = α (T - T_free)."""
    return w.young_modulus / (1 - 2 * w.poisson_ratio) * w.thermal_strain * sum(_strains(v, w)[0]) * w.x[0]


@LinearForm
def centrifugal(v: Any, w: Any) -> Any:
    """∫ ρ ω² r v_r r, with `density` and `omega`."""
    return w.density * w.omega**2 * v[0] * w.x[0] ** 2


@LinearForm
def pressure(v: Any, w: Any) -> Any:
    """-∮ p v·normal r, with `pressure`, on a FacetBasis."""
    return -w.pressure * (v[0] * w.n[0] + v[2] * w.n[1]) * w.x[0]
