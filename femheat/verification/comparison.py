"""What a comparison with finite elements found, as plain data."""

from dataclasses import dataclass

from femheat._arrays import Floats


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
    """`measure` says what the rows' errors are; `notes` are printed below the table."""

    title: str
    measure: str
    rows: tuple[Row, ...]
    charts: tuple[Chart, ...]
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(row.passed for row in self.rows)
