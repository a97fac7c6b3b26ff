"""The answer on one mesh.

In go shapes with their `Response`. Out come temperatures and heat fluxes at any point and time, extremes, and the
energy balance.
"""

__all__ = ["balance", "climbing", "curved_edges", "extremes", "field", "in_time", "nodal", "sampling"]
