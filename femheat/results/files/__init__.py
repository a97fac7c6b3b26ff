"""Safe writing, which knows nothing of temperatures.

In go a folder and whatever writes files. Out comes the whole new set of them, or else the earlier set untouched.
"""

__all__ = ["atomic", "background", "locking"]
