"""Share matplotlib with other threads, and hand figures to a caller or a notebook."""

import io
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import matplotlib
from matplotlib import style
from matplotlib.figure import Figure

# Held for all drawing, as rcParams and the parser of mathematical text belong to the process. It is the lock under
# which matplotlib renders, where there is one, so that the caller's own figures take their turn too.
DRAWING = getattr(Figure, "_render_lock", None) or threading.RLock()


@contextmanager
def default_style(*changes: dict[str, Any]) -> Iterator[None]:
    """For files: the user's own style may not suit a white page, or may need TeX."""
    with DRAWING, style.context(["default", *changes]):
        yield


class ReturnedFigure(Figure):
    """A figure that any thread may save, and that a notebook shows once."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with DRAWING:
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        """IPython asks for this only if matplotlib's inline backend is not in use."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """The figure is being shown, so pyplot must not show it again at the end of the cell."""
        if self.canvas.manager is not None and _is_inline():
            from matplotlib import pyplot

            pyplot.close(self)
        return {}


def returned(draw: Callable[..., Figure], *arguments: Any) -> Figure:
    """The figure that `draw` makes. Only in a notebook does pyplot hold it, to show it at the end of the cell."""
    with DRAWING:
        figure = draw(*arguments)
        figure.__class__ = ReturnedFigure
        if _is_inline():
            from matplotlib import pyplot

            # Before matplotlib 3.11, pyplot takes a finished figure in no other way.
            pyplot.figure(FigureClass=cast(type[Figure], lambda **_: figure))
    return figure


def _is_inline() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython and ipython.get_ipython()) and "inline" in str(matplotlib.get_backend(auto_select=False))
