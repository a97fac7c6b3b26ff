"""What a comparison with finite elements found, as plain data."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from femheat._arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Smaller errors are drawn at this level, since a logarithmic axis has no zero.
ROUNDING = 1e-16


@dataclass(frozen=True)
class Row:
    """The error of one method on one case. `allowed` is None where the method claims no accuracy."""

    case: str
    method: str
    error: float
    allowed: float | None

    @property
    def passed(self) -> bool:
        return self.allowed is None or self.error <= self.allowed


@dataclass(frozen=True)
class Line:
    label: str
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: tuple[Line, ...]
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Comparison:
    """What `compare` found.

    Each of the `rows` has a `case`, a `method`, its `error`, the error that is `allowed` (None if no accuracy is
    stated) and `passed`. `measure` says what the errors are, and `notes` what else there is to know.
    """

    title: str
    measure: str
    rows: tuple[Row, ...]
    charts: tuple[Chart, ...] = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(row.passed for row in self.rows)

    def plot(self) -> "Figure":
        """One picture of all the `charts`: the profiles, and the errors over a range of the problem."""
        from femheat.results.pictures.figures import returned
        from femheat.verification._charts import draw

        return returned(draw, self)
