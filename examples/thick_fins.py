"""When is a fin too thick for the one-dimensional model? Solve it as a body of revolution and see."""

import femheat as fh
from femheat import fins

CONDUCTIVITY, BASE, AMBIENT = 15.0, 100.0, 20.0  # stainless steel
HALF_WIDTH, LENGTH, BORE = 0.002, 0.02, 0.01  # the pin's radius, and half the ring's thickness


def heat_rate(body: fh.Body, base: str, cooled: list[str], h: float) -> float:
    conditions = [fh.Temperature(base, BASE), fh.Convection(cooled, h, AMBIENT)]
    return float(fh.Problem(body, fh.Material(CONDUCTIVITY), conditions).solve("steady").heat_flow(base))


cone = fh.Body.from_generators(outer=[[HALF_WIDTH, 0], [0, LENGTH]])
disc = fh.Body.from_generators(outer=BORE + LENGTH, inner=BORE, z=(-HALF_WIDTH, HALF_WIDTH))

excess = {}
print("fin     Biot   1D (W)  body (W)  1D too high by")
for biot in (0.01, 0.1, 1):
    h = biot * CONDUCTIVITY / HALF_WIDTH
    shared = {"conductivity": CONDUCTIVITY, "h": h, "base": BASE, "ambient": AMBIENT}
    pin = fins.Conical(radius=HALF_WIDTH, length=LENGTH, **shared)
    ring = fins.Annular(inner_radius=BORE, outer_radius=BORE + LENGTH, thickness=2 * HALF_WIDTH, **shared)
    for name, fin, watts in (
        ("pin", pin, heat_rate(cone, "bottom", ["outer"], h)),
        ("ring", ring, heat_rate(disc, "inner", ["bottom", "top"], h)),
    ):
        model = fin.solve("exact").heat_rate
        excess[name, biot] = model / watts - 1
        print(f"{name:5}{biot:7g}{model:9.3f}{watts:10.3f}{excess[name, biot]:16.2%}")
