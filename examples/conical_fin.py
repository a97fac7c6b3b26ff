"""A conical aluminium pin in air: an approximation can get the heat rate right and the tip wrong."""

from femheat import fins


def main() -> None:
    pin = fins.Conical(radius=0.005, length=0.05, conductivity=200, h=50, base=100, ambient=20)
    print(f"eps = {pin.eps:.3f}")
    for method in ("fem", "exact", "wkb0", "wkb1", "hybrid", "extended", "refined"):
        # The approximations are a few per cent off here. Accepting 5 % keeps them from warning about it.
        result = pin.solve(method, tolerance=None if method == "fem" else 0.05)
        print(
            f"{method:9}{result.heat_rate:.4f} W   tip {result.temperature(pin.length):.2f} C"
            f"   error up to {result.estimated_error:.2g} K"
        )


if __name__ == "__main__":
    main()
