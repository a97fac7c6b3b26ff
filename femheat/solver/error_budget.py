"""How the allowed error is shared out. The loop asks the parts in this order, so the last takes what is left.

A share is an aim, and most parts stay well below theirs, so a row may add up to more than 1. A part with no share
cannot be refined, or is a stage that has to be passed.
"""

HEAT = {"loads": 0.0, "edges": 0.0, "steps": 0.15, "basis": 0.2, "harmonics": 0.33, "mesh": 0.45}
# With wave fronts, travelling loads or properties that depend on T, the basis and the steps are the dearest parts.
DEAR_HEAT = HEAT | {"steps": 0.25, "basis": 0.35}
STRESS = {"stage": 0.0, "temperature": 0.35, "curved edges": 0.0, "harmonics": 0.45, "basis": 0.2, "mesh": 0.8}
MODES = {"mesh": 0.67}
