"""The approximations that the loop refines: the `mesh`, and the functions of `angle`.

In go the forecasts, and later an attempt's errors. Out comes the first of each, and then a finer one.
"""

__all__ = ["angle", "fronts", "grading", "mesh", "plan", "refinement", "rings"]
