"""Pages of HTML.

In go a `Reading` with its summary, or a body. Out come the report of a run, as one file that needs no other, and the
cards that notebooks show.
"""

__all__ = ["helpers", "notebook", "report"]
