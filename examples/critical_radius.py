"""A sweep: a thicker sleeve cools a wire better, until its radius passes conductivity / h."""

from pathlib import Path

import femheat as fh

Path("wire.toml").write_text("""
body = { z = [0, 0.01], inner = 0.002, outer = 0.005 }
material = { conductivity = 0.1 }
boundary = [{ on = "inner", temperature = 80 }, { on = "outer", h = 10, ambient = 20 }]
""")

result = fh.sweep("wire.toml", {"body.outer": [0.003, 0.005, 0.007, 0.01, 0.02], "boundary.2.h": [10, 20]})
for h in (10, 20):
    best = max((row for row in result.rows if row["boundary.2.h"] == h), key=lambda row: row["heat_flow.inner"])
    print(f"h = {h}: the loss is greatest at a radius of {best['body.outer']} m, with {best['heat_flow.inner']:.3f} W")
