"""Predict and measure errors.

In go a study's loads, or its fields in two spaces. Out come forecasts of the skins and the harmonics, the corners, and
the error of each cell.
"""

__all__ = ["comparison", "convergence", "corners", "fluxes", "skin", "spectrum", "walls"]
