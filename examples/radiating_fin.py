"""A radiating disc in space: the series in beta diverges, yet Galerkin's method on the same terms converges."""

from femheat import fins


def main() -> None:
    disc = fins.Radiating(
        inner_radius=0.05, outer_radius=0.15, thickness=0.002, conductivity=200, emissivity=0.9, base=600
    )
    result = disc.solve("fem")
    print(f"beta = {disc.beta:.3f}")
    print(f"finite elements: {result.heat_rate:.2f} W, {result.base_heat_flux / 1e3:.1f} kW/m2 at the base")
    print("terms   error of the series   error of the hybrid")
    for terms in range(1, 5):
        # The errors are the lesson, so a very loose tolerance turns off the warnings about them.
        series, hybrid = (disc.solve(method, terms=terms, tolerance=100) for method in ("poincare", "hybrid"))
        print(f"{terms:5}{series.estimated_error:20.0f} K{hybrid.estimated_error:20.2g} K")


if __name__ == "__main__":
    main()
