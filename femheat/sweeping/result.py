"""The results of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femheat.results.files.atomic import staged
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.plan import Plan
from femheat.sweeping.store import PLOT, TABLE
from femheat.sweeping.table import make_rows, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sweep:
    """What `femheat.sweep` returns.

    `rows` is the table, as a dict for each case and time. `folder` is where it was written. `reused` counts
    the cases that an earlier sweep had finished, and `warnings` holds the text of each warning on the whole.
    """

    def __init__(self, plan: Plan, outcomes: Sequence[Outcome], folder: Path, reused: int, notes: list[str]) -> None:
        self._title, self._combinations, self._outcomes = plan.title, plan.combinations, outcomes
        self.rows: list[dict[str, Any]] = make_rows(plan.combinations, outcomes)
        self.folder, self.reused, self.warnings = folder, reused, notes

    def __repr__(self) -> str:
        return f"<Sweep of {len(self._outcomes)} cases in {self.folder}>"

    def plot(self) -> "Figure":
        """The figure of sweep.png: the peak, the mean and the first probes against the varied keys."""
        from femheat.results.pictures.figures import returned
        from femheat.sweeping.plot import draw

        return returned(draw, self._title, self._combinations, self._outcomes)

    def _write(self) -> None:
        from femheat.results.pictures.drawing import png
        from femheat.results.pictures.figures import default_style
        from femheat.sweeping.plot import draw

        with staged(self.folder) as workshop, default_style():
            write_table(workshop / TABLE, self.rows)
            (workshop / PLOT).write_bytes(png(draw(self._title, self._combinations, self._outcomes)))


def cases_of(sweep: Sweep) -> tuple[str, list[tuple[dict[str, Any], Outcome]]]:
    """Its title, and the values and the outcome of each case."""
    return sweep._title, list(zip(sweep._combinations, sweep._outcomes, strict=True))
