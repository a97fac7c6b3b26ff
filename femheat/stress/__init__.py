"""Displacement and stress, from a solved temperature. The thermal solver knows nothing of this package.

Read `control.run` first. `loading` samples what strains the body, `bands` finds its few shapes, `two_orders` solves
for each with the `stiffness`, and a `deformation` is their sum. `search` makes the attempts for the adaptive loop,
by `estimate` and `meshes`, round the points that `singular` exempts.
"""

__all__ = ["control", "deformation", "elements", "peaks", "stressed", "supports", "two_orders"]
